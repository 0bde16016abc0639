description: >-
  The cheapest short column under a correlated thrust and moment, for `reliab design`.
  From Dakota's manual. The exact optimum is b = 8.648, h = 25.
inputs:
  P: {distribution: normal, mean: 500, std: 100}
  M: {distribution: normal, mean: 2000, std: 400}
  Y: {distribution: lognormal, mean: 5, std: 0.5}
  b: 9
  h: 25
correlation: {kind: pearson, pairs: [[P, M, 0.5]]}
limit_state:
  expression: 1 - 4 * M / (b * h^2 * Y) - (P / (b * h * Y))^2
require: {beta: 2.5}
design:
  vary: {b: [5, 15], h: [15, 25]}
  minimize: b * h
