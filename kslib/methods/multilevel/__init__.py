"""What the methods `sis` and `subset` share.

`run` takes one population from the prior to the failure domain, and `pool` joins independent runs into an estimate.
`other_regions` adds what the `search` finds beyond their levels, from probes and from the failures that `noting`
has kept.
"""
