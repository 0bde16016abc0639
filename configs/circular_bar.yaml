description: >-
  Yield of a round bar 25 mm across.
  RSCircularBar of uqtestfuns 0.7.0.
inputs:
  Y: {distribution: normal, mean: 250, std: 25}  # strength, MPa
  F: {distribution: normal, mean: 70, std: 7}    # force, kN
limit_state:
  expression: Y - 4000 * F / (pi * 25^2)
reference:
  pf: 9.516835e-5
  tolerance: 0.15
  source: closed form
