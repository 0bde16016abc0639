description: >-
  Gayton's cubic boundary in two inputs.
  GaytonHat of uqtestfuns 0.7.0.
inputs:
  x1: {distribution: normal, mean: 0, std: 1}
  x2: {distribution: normal, mean: 0, std: 1}
limit_state:
  expression: 0.5 * (x1 - 2)^2 - 1.5 * (x2 - 5)^3 - 3
reference:
  pf: 2.874538e-5
  tolerance: 0.15
  source: quadrature
