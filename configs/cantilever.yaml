description: >-
  Tip deflection of a cantilever, a rare event.
  Ehre, Papaioannou, Sudret and Straub, "Sequential active learning of low-dimensional model
  representations for reliability analysis", Table 1, as defined by Bect, Li and Vazquez, "Bayesian
  subset simulation".
inputs:
  w: {distribution: normal, mean: 0.001, std: 0.0002}  # load, MPa
  h: {distribution: normal, mean: 0.3, std: 0.03}      # depth, m
limit_state:
  expression: |
    span = 6
    E = 26000
    span / 325 - 3 * span^4 * w / (2 * E * h^3)
reference:
  pf: 3.93722e-6
  tolerance: 0.15
  source: quadrature
