inputs:
  a: {distribution: gev, mean: 10, std: 2, shape: 0.1}
  b: {distribution: lognormal, mean: 5, std: 1, shift: 2, maximum_of: 3}
  w: [1, 2]
correlation: {kind: kendall, copula: clayton, pairs: [[a, b, 0.3]]}
limit_state: {expression: sum(w) * b - a}
surrogate: {name: pce, samples: 40}
seed: 1
