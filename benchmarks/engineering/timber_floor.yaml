description: Four checks of a notched timber joist with correlated strength, stiffness and density
inputs:
  f_m: {distribution: lognormal, mean: 37, cov: 0.25}  # MPa
  e: {distribution: lognormal, mean: 11000, cov: 0.13}  # MPa
  density: {distribution: normal, mean: 420, cov: 0.1}  # kg/m^3
  f_v: {distribution: lognormal, mean: 5, cov: 0.2}  # MPa
  finishes: {distribution: normal, mean: 0.6, cov: 0.1}  # kPa
  live: {distribution: gumbel, mean: 1.2, cov: 0.35}  # kPa
  depth: {distribution: normal, mean: 220, cov: 0.01}  # mm
  theta: {distribution: lognormal, mean: 1, cov: 0.1}
model:
  python: models.py:timber_floor
correlation:
  kind: copula
  inputs: [f_m, e, density, f_v]
  matrix: [[1, 0.8, 0.6, 0.4], [0.8, 1, 0.6, 0.4], [0.6, 0.6, 1, 0.6], [0.4, 0.4, 0.6, 1]]
checks:
  bending: {expression: 0.8 * theta * f_m - bending, require: {beta: 3.8}}
  shear: {expression: 0.65 * 0.8 * theta * f_v - shear, require: {beta: 3.8}}
  sag: {expression: 22 - sag, require: {beta: 1.5}}
  vibration: {expression: frequency - 8.8, require: {beta: 1.5}}
