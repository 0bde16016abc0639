description: Daniels' bundle of 20 brittle fibres, with kinks everywhere.
inputs:
  fibres: {distribution: weibull, shape: 6, scale: 1, size: 20}
  load: {distribution: gumbel, mean: 7, cov: 0.12}
limit_state:
  python: models/bundle.py:g
reference:
  pf: 1.035e-4
  cov: 0.005
  source: independent sampling
