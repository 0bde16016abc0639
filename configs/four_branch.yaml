description: >-
  A series system with four separate regions of failure.
  Marelli and Sudret, "Adaptive designs and sparse polynomial chaos expansions for structural
  reliability analysis", Eq. 11, with x1 - x2 in the squared term.
inputs:
  x1: {distribution: normal, mean: 0, std: 1}
  x2: {distribution: normal, mean: 0, std: 1}
limit_state:
  expression: |
    along = (x1 + x2) / sqrt(2)
    across = x1 - x2
    curved = 3 + 0.1 * across^2
    min(curved - along, curved + along, 6 / sqrt(2) + across, 6 / sqrt(2) - across)
reference:
  pf: 4.457331e-3
  tolerance: 0.15
  source: quadrature
