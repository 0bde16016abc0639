description: >-
  A cubic, hat-shaped boundary in two inputs.
  Ehre, Papaioannou, Sudret and Straub, "Sequential active learning of low-dimensional model
  representations for reliability analysis", Table 1, with the formula of UQLab's hat example.
inputs:
  x1: {distribution: normal, mean: 0, std: 1}
  x2: {distribution: normal, mean: 0, std: 1}
limit_state:
  expression: 20 - (x1 - x2)^2 - 8 * (x1 + x2 - 4)^3
reference:
  pf: 1.070679e-4
  tolerance: 0.15
  source: quadrature
