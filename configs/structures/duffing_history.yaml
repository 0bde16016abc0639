description: A hardening oscillator under white noise, with its whole history.
inputs:
  noise: {distribution: normal, mean: 0, std: 1, size: 200}
model:
  python: models/oscillator.py:duffing_history
limit_state:
  expression: 3.5 - max(abs(sway))
reference:
  pf: 5.471e-4
  cov: 0.015
  source: independent sampling
