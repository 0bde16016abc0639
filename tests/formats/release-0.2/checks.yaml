inputs:
  R: {distribution: normal, mean: 7, std: 1, characteristic: 0.05}
  S: {distribution: normal, mean: 2, std: 1}
  L: 5
  t: 0
model: {python: "model.py:solve"}
checks:
  strength: {expression: margin - t}
  load: {expression: 26 - load}
design: {vary: {R.mean: [4, 9]}, minimize: R.mean}
require: {beta: 3}
target_cov: 0.15
seed: 1
