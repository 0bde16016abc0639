description: >-
  A parabolic boundary in 10 inputs.
  Ehre, Papaioannou, Sudret and Straub, "Sequential active learning of low-dimensional model
  representations for reliability analysis", Table 1.
inputs:
  u: {distribution: normal, mean: 0, std: 1, size: 10}
limit_state:
  expression: 4 + 5 / 4 * (u[0] - u[1])^2 - sum(u) / sqrt(10)
reference:
  pf: 6.620614e-6
  tolerance: 0.15
  source: quadrature
