description: Three checks on one solver's calls, each with its own requirement.
inputs:
  f_y: {distribution: lognormal, mean: 355e6, cov: 0.07, characteristic: 0.05}
  modulus: {distribution: lognormal, mean: 210e9, cov: 0.05}
  load: {distribution: gumbel, mean: 2e4, cov: 0.2, characteristic: 0.98}
  thrust: {distribution: gumbel, mean: 4e5, cov: 0.2, characteristic: 0.98}
  depth: {distribution: normal, mean: 0.2, std: 0.003}
model:
  python: models/beam.py:solve
checks:
  stress: {expression: f_y - stress, require: {beta: 3.3}}
  sag: {expression: 0.054 - sag, require: {beta: 1.5}}
  buckling: {expression: critical - thrust, require: {beta: 3.3}}
