description: A notched bar, from a program that only says whether it held.
inputs:
  strength: {distribution: lognormal, mean: 460, cov: 0.07}
  force: {distribution: gumbel, mean: 6e4, cov: 0.2}
  moment: {distribution: gumbel, mean: 9e5, cov: 0.2}
  width: {distribution: normal, mean: 30, std: 0.4}
  depth: {distribution: normal, mean: 50, std: 0.6}
  radius: {distribution: lognormal, mean: 5, cov: 0.15}
limit_state:
  python: models/notch.py:holds
  fails_if: false
reference:
  pf: 4.918e-4
  cov: 0.005
  source: independent sampling
