description: >-
  Resistance less load, the smallest example.
  RminusSReliability of otbenchmark 0.2.1.
inputs:
  R: {distribution: normal, mean: 4, std: 1}
  S: {distribution: normal, mean: 2, std: 1}
limit_state:
  expression: R - S
reference:
  pf: 7.86496e-2
  tolerance: 0.15
  source: closed form
