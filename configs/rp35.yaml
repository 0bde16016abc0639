description: >-
  A series system with three design points.
  Problem 35 of the TNO black-box reliability challenge, as in otbenchmark 0.2.1.
inputs:
  x1: {distribution: normal, mean: 0, std: 1}
  x2: {distribution: normal, mean: 0, std: 1}
limit_state:
  expression: min(2 + exp(-0.1 * x1^2) + (0.2 * x1)^4 - x2, 4.5 - x1 * x2)
reference:
  pf: 3.478946e-3
  tolerance: 0.15
  source: quadrature
