description: >-
  A linear margin of six lognormal inputs.
  Problem 8 of the TNO black-box reliability challenge, as in otbenchmark 0.2.1.
inputs:
  x1: {distribution: lognormal, mean: 120, std: 12}
  x2: {distribution: lognormal, mean: 120, std: 12}
  x3: {distribution: lognormal, mean: 120, std: 12}
  x4: {distribution: lognormal, mean: 120, std: 12}
  x5: {distribution: lognormal, mean: 50, std: 10}
  x6: {distribution: lognormal, mean: 40, std: 8}
limit_state:
  expression: x1 + 2 * x2 + 2 * x3 + x4 - 5 * x5 - 5 * x6
reference:
  pf: 7.897936e-4
  cov: 3.5e-7
  tolerance: 0.15
  source: conditional importance sampling
