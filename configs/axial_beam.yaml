description: >-
  Yield of a bar in tension.
  AxialStressedBeamReliability of otbenchmark 0.2.1.
inputs:
  R: {distribution: lognormal, mean: 300, std: 30}   # strength, MPa
  F: {distribution: normal, mean: 75000, std: 5000}  # force, N
limit_state:
  expression: R - F / (100 * pi)
reference:
  pf: 2.919819e-2
  tolerance: 0.15
  source: quadrature
