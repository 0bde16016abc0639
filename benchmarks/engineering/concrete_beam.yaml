description: A reinforced concrete beam in bending and shear, with code branches for the steel and the strut angle
inputs:
  f_c: {distribution: lognormal, mean: 33, cov: 0.17}  # MPa
  f_y: {distribution: lognormal, mean: 550, cov: 0.06}  # MPa
  f_yw: {distribution: lognormal, mean: 550, cov: 0.06}  # MPa
  d: {distribution: normal, mean: 540, cov: 0.02}  # mm
  b: {distribution: normal, mean: 300, cov: 0.015}  # mm
  theta_e: {distribution: lognormal, mean: 1, cov: 0.07}
  dead: {distribution: normal, mean: 30, cov: 0.08}  # kN/m
  live: {distribution: gumbel, mean: 18, cov: 0.3}  # kN/m
  theta_m: {distribution: lognormal, mean: 1.05, cov: 0.07}
  theta_v: {distribution: lognormal, mean: 1.15, cov: 0.15}
  a_s: 2945  # mm^2
  a_sw: 0.56  # mm^2/mm
model:
  python: models.py:concrete_beam
correlation: {kind: copula, pairs: [[f_y, f_yw, 0.5]]}
limit_state:
  expression: |
    load = theta_e * (dead + live)
    min(theta_m * m_r - load * 7^2 / 8, theta_v * v_r - load * 3.5)
reference:
  pf: 2.1629e-05
  cov: 0.0041
  source: importance sampling from a mixture with a centre on each mode (references.py)
