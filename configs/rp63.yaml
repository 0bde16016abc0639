description: >-
  A paraboloid in 100 inputs whose mean point has failed.
  Problem 63 of the TNO black-box reliability challenge, as in otbenchmark 0.2.1.
inputs:
  u: {distribution: normal, mean: 0, std: 1, size: 100}
limit_state:
  expression: 0.1 * sum(u[1:]^2) - 4.5 - u[0]
reference:
  pf: 3.769436e-4
  tolerance: 0.15
  source: quadrature
