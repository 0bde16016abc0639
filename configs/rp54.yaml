description: >-
  A sum of 20 exponential inputs.
  Problem 54 of the TNO black-box reliability challenge, as in otbenchmark 0.2.1.
inputs:
  x: {distribution: exponential, rate: 1, size: 20}
limit_state:
  expression: sum(x) - 8.951
reference:
  pf: 9.906031e-4
  tolerance: 0.15
  source: closed form
