description: Fatigue of a weld over 30 years, with an inspection at year 15 that repairs the cracks it finds
inputs:
  a_0: {distribution: lognormal, mean: 0.15, cov: 0.6}  # mm
  ln_c: {distribution: normal, mean: -29.6, std: 0.5}
  stress: {distribution: lognormal, mean: 21, cov: 0.17}  # MPa
  y: {distribution: lognormal, mean: 1.12, cov: 0.08}
  a_detect: {distribution: lognormal, mean: 1.5, cov: 0.7}  # mm
  a_new: {distribution: lognormal, mean: 0.15, cov: 0.6}  # mm
model:
  python: models.py:inspected_weld
limit_state:
  expression: 1 - used
reference:
  pf: 1.8003e-03
  cov: 0.0047
  source: importance sampling from a mixture with a centre on each mode (references.py)
