"""The map from independent standard normals u to physical inputs.

An input `space` correlates u (`dependence`), expands `random_fields`, and applies each input's `marginal`, which
`families` builds from a spec's parameters. `far_tails` and `truncation` keep quantiles exact far out.
"""
