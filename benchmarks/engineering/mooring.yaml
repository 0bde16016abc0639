description: A mooring line in the worst storm of a year, with a dependent period and a resonance
inputs:
  h_s: {distribution: weibull, shape: 2.2, scale: 3.2, shift: 5}  # m
  t_p: {distribution: lognormal, log_mean: 1.75 + 0.33 * log(h_s), log_std: 0.08}  # s
  strength: {distribution: lognormal, mean: 5900, cov: 0.08}  # kN
model:
  python: models.py:mooring
limit_state:
  expression: strength - tension
reference:
  pf: 1.4561e-07
  cov: 0
  source: quadrature (references.py)
