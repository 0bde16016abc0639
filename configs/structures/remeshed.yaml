description: A notched bar, with 2% of mesh noise in its stress.
inputs:
  strength: {distribution: lognormal, mean: 460, cov: 0.07}
  force: {distribution: gumbel, mean: 6e4, cov: 0.2}
  moment: {distribution: gumbel, mean: 9e5, cov: 0.2}
  width: {distribution: normal, mean: 30, std: 0.4}
  depth: {distribution: normal, mean: 50, std: 0.6}
  radius: {distribution: lognormal, mean: 5, cov: 0.15}
limit_state:
  python: models/notch.py:remeshed
reference:
  pf: 4.951e-4
  cov: 0.005
  source: independent sampling
