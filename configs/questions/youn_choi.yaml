description: >-
  Two means under three checks, for `reliab design`.
  Youn and Choi's problem. The exact optimum is (3.661, 3.614), at a cost of 7.275.
inputs:
  X1: {distribution: normal, mean: 4, std: 0.6}
  X2: {distribution: normal, mean: 4, std: 0.6}
checks:
  g1: {expression: X1^2 * X2 / 20 - 1}
  g2: {expression: (X1 + X2 - 5)^2 / 30 + (X1 - X2 - 12)^2 / 120 - 1}
  g3: {expression: 80 / (X1^2 + 8 * X2 + 5) - 1}
require: {beta: 2}
design:
  vary: {X1.mean: [0, 10], X2.mean: [0, 10]}
  minimize: X1.mean + X2.mean
