description: >-
  The four branches, moved far out.
  Ehre, Papaioannou, Sudret and Straub, "Sequential active learning of low-dimensional model
  representations for reliability analysis", Table 1, as defined by Bect, Li and Vazquez, "Bayesian
  subset simulation".
inputs:
  x1: {distribution: normal, mean: 0, std: 1}
  x2: {distribution: normal, mean: 0, std: 1}
limit_state:
  expression: |
    along = (x1 + x2) / sqrt(2)
    across = x1 - x2
    curved = 3 + 0.1 * across^2
    4 + min(curved - along, curved + along, 6 / sqrt(2) + across, 6 / sqrt(2) - across)
reference:
  pf: 5.596521e-9
  tolerance: 0.15
  source: quadrature
