description: >-
  A product of two normal inputs, with two design points.
  Problem 28 of the TNO black-box reliability challenge, as in otbenchmark 0.2.1.
inputs:
  x1: {distribution: normal, mean: 78064, std: 11710}
  x2: {distribution: normal, mean: 0.0104, std: 0.00156}
limit_state:
  expression: x1 * x2 - 146.14
reference:
  pf: 1.453295e-7
  tolerance: 0.15
  source: quadrature
