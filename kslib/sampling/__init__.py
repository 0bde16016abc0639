"""Samplers in standard-normal space: arrays and a callable in, a record out.

- `sis` and `subset` move a population through `levels`, by the Markov chains of `acs`; `ancestry` gives their
  error.
- `integration` samples a cheap function from a Gaussian `mixture`, fitted to the failures that `exploration` finds.
- `probes`, `approach` and `nearest` find other failure `regions` of a costly one, which are sampled as `strata`.
- `tangents` gives a density for the worst of many modes, and `capped` samples it beside subset simulation.
- `designs`, `clusters` and `distances` spread points out.
"""
