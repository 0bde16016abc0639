description: Scour at a pier that may catch debris; run with --sweep founding=4.5,5,6,7,8,9,10,11
inputs:
  flow: {distribution: gumbel, mean: 350, cov: 0.35, truncate: [0, null]}  # m^3/s
  manning: {distribution: lognormal, mean: 0.033, cov: 0.15}
  slope: {distribution: lognormal, mean: 0.001, cov: 0.2}
  skew: {distribution: normal, mean: 3, std: 5}  # degrees
  debris: {distribution: lognormal, mean: 1.5, cov: 0.4, occurs: 0.1}  # m
  theta: {distribution: lognormal, mean: 0.7, cov: 0.2}
  founding: 8  # m
model:
  python: models.py:pier_scour
limit_state:
  expression: founding - theta * scour
