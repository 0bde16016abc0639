description: A dike along a random field, with only the worst margin.
inputs:
  xi: {distribution: normal, mean: 0, std: 1, size: 60}
  water: {distribution: gumbel, mean: 3, cov: 0.12}
limit_state:
  python: models/dike.py:worst_section
reference:
  pf: 3.033e-5
  cov: 0.005
  source: independent sampling
