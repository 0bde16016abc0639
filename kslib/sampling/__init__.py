"""Samplers in standard-normal space: arrays and a callable in, a record out.

- `sis` and `subset` move a population through `levels`, by the Markov chains of `acs`; `ancestry` gives their
  error.
- `integration` samples a cheap function from a Gaussian `mixture`, fitted to the failures that `exploration` finds.
  `tail` finds the level below which a given probability lies, and `ranges` lets a mixture reach rare steps.
- `probes` look far out for failures of a costly function. `approach` and `nearest` follow those that lie outside
  the `covering` of a level to their `regions`, which are then sampled.
- `designs`, `clusters` and `distances` spread points out, and `resampling` draws them by their weights.
"""
