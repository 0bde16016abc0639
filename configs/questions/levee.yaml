description: >-
  Waves over a levee, for a fragility curve by `--sweep w=0,1,2,3,4,5,6`.
  From Deltares' Probabilistic Library.
inputs:
  T: {distribution: lognormal, mean: 6, std: 2}       # wave period, s
  H: {distribution: lognormal, mean: 3, std: 1}       # wave height, m
  c: {distribution: lognormal, mean: 10, std: 0.05}   # crest, m
  w: 0                                                # water level, m
model:
  python: models/levee.py:solve
limit_state:
  expression: c - w - run_up
reference:
  pf: 5.787e-3
  source: quadrature
