description: Burst or leak at any of 18 growing corrosion defects, with a jump in the code formula for long ones
inputs:
  f_y: {distribution: lognormal, mean: 460, cov: 0.05}  # MPa
  wall: {distribution: normal, mean: 11, cov: 0.03}  # mm
  soil: {distribution: lognormal, mean: 1, cov: 0.15}
  pressure: {distribution: gumbel, mean: 8.2, cov: 0.04}  # MPa
  theta: {distribution: lognormal, mean: 1.1, cov: 0.07}
  gauge: {distribution: lognormal, mean: 1, cov: 0.02}
  depth: {distribution: lognormal, mean: 1.5, cov: 0.25, size: 18}  # mm
  rate: {distribution: lognormal, mean: 0.07, cov: 0.3, size: 18}  # mm a year
  length: {distribution: lognormal, mean: 130, cov: 0.45, size: 18}  # mm
  age: 15  # years
model:
  python: models.py:pipeline
limit_state:
  expression: min(theta * gauge * min(burst) / pressure - 1, 0.8 - max(loss))
reference:
  pf: 1.4389e-06
  cov: 0.0024
  source: quadrature over each defect, importance sampling of the shared inputs (references.py)
