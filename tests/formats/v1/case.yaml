inputs:
  strength: {distribution: lognormal, mean: 12, cov: 0.1}
  load: {distribution: gumbel, mean: 4, cov: 0.2, truncate: [0, null]}
  arm: {distribution: uniform, lower: 0.9, upper: 1.1}
  offsets: {distribution: normal, mean: 0, std: 0.1, size: 2}
  sag:
    distribution: lognormal
    mean: 0.2
    cov: 0.3
    field: {kernel: gaussian, lengths: 2, grid: {lower: 0, upper: 1, count: 3}, terms: 2}
  factor: 1.3
correlation:
  kind: pearson
  pairs: [[strength, load, 0.2]]
limit_state:
  expression: strength - factor * load * arm - sum(offsets) - max(sag)
require: {beta: 2}
reference: {pf: 2.2e-4}
seed: 1
