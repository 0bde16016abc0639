description: >-
  Design values and partial factors of a resistance under three loads.
  Sørensen's example, at the z for which FORM gives a beta of 4.3. The true beta is 4.160, and 4.3 needs z = 3.144.
inputs:
  R: {distribution: lognormal, mean: 1, std: 0.15, characteristic: 0.05}
  G: {distribution: normal, mean: 1, std: 0.1, characteristic: 0.5}
  Q1: {distribution: gumbel, mean: 1, std: 0.2, characteristic: 0.98}
  Q2: {distribution: gumbel, mean: 0.77, std: 0.4}
  z: 3.043
limit_state:
  expression: z * R - (0.4 * G + 0.6 * Q1 + 0.3 * Q2)
require: {beta: 4.3}
design:
  vary: {z: [1, 6]}
  minimize: z
