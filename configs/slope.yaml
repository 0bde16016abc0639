description: >-
  A clay slope of two layers with a random interface, by circular slips.
  Marelli and Sudret, "Adaptive designs and sparse polynomial chaos expansions for structural
  reliability analysis", Section 3.2, with a geometry and a solver of our own.
inputs:
  cu_upper: {distribution: lognormal, mean: 40, std: 8}   # undrained strength, kPa
  cu_lower: {distribution: lognormal, mean: 60, std: 12}  # kPa
  E: {distribution: lognormal, mean: 5e4, std: 2.5e3}     # kPa; a method has to find that it is idle
  density: 2000                                           # kg/m³
  interface:                                              # height from the crest, m
    distribution: normal
    mean: -9
    std: 2
    field:
      kernel: gaussian
      lengths: 20
      grid: {lower: 0.5, upper: 79.5, count: 80}
      expansion: eole
      terms: 15
limit_state:
  python: models/slope.py:g
method: apcb-mcs
reference:
  pf: 9.88e-3
  cov: 0.0086
  tolerance: 0.15
  source: benchmarks/slope_reference.py
