description: >-
  The cheapest column that does not buckle, for `reliab design`.
  From UQLab's manual of reliability-based design optimisation. The exact optimum is b = h = 238.45.
inputs:
  k: {distribution: lognormal, mean: 0.6, std: 0.06}   # reduces the buckling load
  E: {distribution: lognormal, mean: 1e4, std: 500}    # MPa
  L: {distribution: lognormal, mean: 3000, std: 30}    # mm
  b: 240                                               # mm
  h: 240                                               # mm
limit_state:
  expression: k * pi^2 * E * b * h^3 / (12 * L^2) - 1.4622e6
require: {pf: 0.05}
design:
  vary: {b: [150, 350], h: [150, 350]}
  minimize: b * h
  subject_to: [h <= b]
