"""Polynomial chaos expansions in a few linear combinations of the inputs (PLS-PCE).

Each is a `ridge`. `fitting` finds its directions as printed, by `components`, or all together, by `refinement`. For
a limit state, `selection` chooses between that and a `sparse` expansion by their errors near the surface
(`boundary`).
"""
