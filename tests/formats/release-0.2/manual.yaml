inputs:
  R: {distribution: normal, mean: 3, std: 1}
  S: {distribution: normal, mean: 2, std: 1}
model: {manual: true, outputs: [margin]}
limit_state: {expression: margin}
method: {name: mc, samples: 12}
seed: 1
