description: A drift that six of 300 listed parameters govern.
inputs:
  x: {distribution: lognormal, mean: 1, cov: 0.05, size: 300}
limit_state:
  python: models/many_inputs.py:drift
reference:
  pf: 2.735e-5
  cov: 0.005
  source: independent sampling
