description: >-
  A steel plate with a hole and a random stiffness field, by finite elements in 869 inputs.
  Ehre, Papaioannou, Sudret and Straub, "Sequential active learning of low-dimensional model
  representations for reliability analysis", Section 6.3, on a mesh of our own.
inputs:
  xi: {distribution: normal, mean: 0, std: 1, size: 868}  # Karhunen-Loève terms of Young's modulus
  load: {distribution: lognormal, mean: 60, std: 12}      # MPa
  threshold: 450                                          # MPa
model:
  python: models/plate.py:solve
limit_state:
  expression: threshold - stress
method: assis
reference:
  pf: 1.251e-5
  cov: 0.0023
  tolerance: 0.1
  source: benchmarks/plate_reference.py
