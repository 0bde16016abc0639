description: >-
  Bands of failure in two uniform inputs, not a rare event.
  Problem 55 of the TNO black-box reliability challenge, as in otbenchmark 0.2.1.
inputs:
  x1: {distribution: uniform, lower: -1, upper: 1}
  x2: {distribution: uniform, lower: -1, upper: 1}
limit_state:
  expression: |
    gap = x1 - x2
    min(0.2 + 0.6 * gap^4 - abs(gap) / sqrt(2), 5 / sqrt(2) - 2.2 - abs(gap))
reference:
  pf: 5.600144e-1
  tolerance: 0.15
  source: closed form
