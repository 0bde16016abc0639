description: A cantilever wall that may slide, overturn or fail in bearing, and whose drain may be blocked
inputs:
  phi_fill: {distribution: lognormal, mean: 33, cov: 0.08}  # degrees
  gamma: {distribution: normal, mean: 19, cov: 0.05}  # kN/m^3
  phi_base: {distribution: lognormal, mean: 33, cov: 0.07}  # degrees
  surcharge: {distribution: gumbel, mean: 10, cov: 0.35}  # kPa
  blocked: {distribution: bernoulli, p: 0.02}
  water: {distribution: uniform, lower: 1, upper: 3.5}  # m
  width: 3.9  # m
model:
  python: models.py:retaining_wall
correlation: {kind: copula, pairs: [[phi_fill, gamma, 0.5], [phi_fill, phi_base, 0.3]]}
limit_state:
  expression: min(sliding, overturning, bearing) - 1
reference:
  pf: 6.0790e-05
  cov: 0.0036
  source: importance sampling from a mixture with a centre on each mode (references.py)
