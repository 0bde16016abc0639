description: Twelve piles of uncertain stiffness and capacity under a rigid cap, of which any may be overloaded
inputs:
  dead: {distribution: normal, mean: 6000, cov: 0.07}  # kN
  live: {distribution: gumbel, mean: 1800, cov: 0.25}  # kN
  m_x: {distribution: normal, mean: 0, std: 900}  # kNm
  m_y: {distribution: gumbel, mean: 2500, cov: 0.35}  # kNm
  site: {distribution: lognormal, mean: 1, cov: 0.12}
  shaft: {distribution: lognormal, mean: 2200, cov: 0.13, size: 12}  # kN
  stiffness: {distribution: lognormal, mean: 1, cov: 0.15, size: 12}
model:
  python: models.py:pile_group
limit_state:
  expression: min(capacity - force)
reference:
  pf: 2.5118e-05
  cov: 0.0056
  source: importance sampling from a mixture with a centre on each mode (references.py)
