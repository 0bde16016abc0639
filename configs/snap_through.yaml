description: >-
  Snap-through of a shallow two-bar truss, not a rare event.
  Marelli, Wagner, Lataniotis and Sudret, "Stochastic spectral embedding", Eqs. 40 and 41. The units are
  inferred.
inputs:
  P: {distribution: gumbel, mean: 430, std: 86}     # kN
  E: {distribution: lognormal, mean: 210, std: 21}  # GPa
  A: {distribution: normal, mean: 10, std: 0.5}     # cm²
limit_state:
  expression: |
    angle = pi / 18
    limit_load = 200 * E * A * (1 - cos(angle)^(2 / 3))^1.5
    limit_load - P
reference:
  pf: 4.58752e-1
  tolerance: 0.15
  source: quadrature
