description: >-
  A mildly curved boundary.
  Problem 22 of the TNO black-box reliability challenge, as in otbenchmark 0.2.1.
inputs:
  x1: {distribution: normal, mean: 0, std: 1}
  x2: {distribution: normal, mean: 0, std: 1}
limit_state:
  expression: 2.5 + 0.1 * (x1 - x2)^2 - (x1 + x2) / sqrt(2)
reference:
  pf: 4.207306e-3
  tolerance: 0.15
  source: quadrature
