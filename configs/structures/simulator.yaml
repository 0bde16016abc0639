description: A model with random numbers of its own. No seed makes its runs repeat.
inputs:
  resistance: {distribution: lognormal, mean: 5, cov: 0.1}
  load: {distribution: lognormal, mean: 2, cov: 0.2}
limit_state:
  python: models/simulator.py:g
reference:
  pf: 6.485e-5
  source: quadrature
