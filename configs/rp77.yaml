description: >-
  A limit state with a jump.
  Problem 77 of the TNO black-box reliability challenge, as in otbenchmark 0.2.1.
inputs:
  x1: {distribution: normal, mean: 10, std: 0.5}
  x2: {distribution: normal, mean: 0, std: 1}
  x3: {distribution: normal, mean: 4, std: 1}
limit_state:
  expression: where(x3 <= 5, x1 - x2 - x3, x3 - x2)
reference:
  pf: 2.690844e-7
  tolerance: 0.15
  source: quadrature
