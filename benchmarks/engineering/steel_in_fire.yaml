description: A boarded steel beam that fails either cold or in a rare fire, with a tabulated loss of strength
inputs:
  fire_load: {distribution: gumbel, mean: 420, cov: 0.3, occurs: 0.002}  # MJ/m^2
  opening: {distribution: lognormal, mean: 0.06, cov: 0.25}  # m^0.5
  board: {distribution: normal, mean: 20, cov: 0.08}  # mm
  conductivity: {distribution: lognormal, mean: 0.12, cov: 0.15}  # W/mK
  theta: {distribution: lognormal, mean: 1, cov: 0.06}
  f_y: {distribution: lognormal, mean: 390, cov: 0.07}  # MPa
  dead: {distribution: normal, mean: 14, cov: 0.08}  # kN/m
  live: {distribution: gumbel, mean: 6, cov: 0.4}  # kN/m
model:
  python: models.py:steel_in_fire
limit_state:
  expression: theta * k_y * f_y * 1.1 - (dead + live) * 8^2 / 8
reference:
  pf: 3.8775e-05
  cov: 0.0028
  source: importance sampling from a mixture with a centre on each mode (references.py)
