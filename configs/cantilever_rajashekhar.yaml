description: >-
  Tip deflection of a cantilever of uncertain depth.
  CantileverBeam2D of uqtestfuns 0.7.0.
inputs:
  W: {distribution: normal, mean: 1000, std: 200}  # load, N/m²
  H: {distribution: normal, mean: 250, std: 37.5}  # depth, mm
limit_state:
  expression: |
    span = 6000
    span / 325 - 1.5 * span^4 * W / (2.6e10 * H^3)
reference:
  pf: 9.513813e-3
  tolerance: 0.15
  source: quadrature
