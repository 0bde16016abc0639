description: A hardening oscillator under white noise, with only its peak.
inputs:
  noise: {distribution: normal, mean: 0, std: 1, size: 200}
limit_state:
  python: models/oscillator.py:duffing_margin
reference:
  pf: 5.471e-4
  cov: 0.015
  source: independent sampling
