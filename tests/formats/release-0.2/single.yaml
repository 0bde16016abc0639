inputs:
  R: {distribution: normal, mean: 7, std: 1, characteristic: 0.05}
  S: {distribution: normal, mean: 2, std: 1}
  L: 5
  t: 0
model: {python: "model.py:solve"}
limit_state: {expression: margin - t}
require: {beta: 3}
target_cov: 0.15
seed: 1
