description: A fatigue life that spans orders of magnitude.
inputs:
  flaw: {distribution: lognormal, mean: 2e-4, cov: 0.6}
  log_c: {distribution: normal, mean: -26.5, std: 0.45}
  stress: {distribution: lognormal, mean: 60, cov: 0.15}
  toughness: {distribution: lognormal, mean: 80, cov: 0.15}
limit_state:
  python: models/crack.py:g
reference:
  pf: 4.273e-6
  cov: 0.005
  source: independent sampling
