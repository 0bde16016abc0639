description: >-
  A plane in 10 inputs at a reliability index of 5.
  Problem 107 of the TNO black-box reliability challenge, as in otbenchmark 0.2.1.
inputs:
  u: {distribution: normal, mean: 0, std: 1, size: 10}
limit_state:
  expression: 5 * sqrt(10) - sum(u)
reference:
  pf: 2.866516e-7
  tolerance: 0.15
  source: closed form
