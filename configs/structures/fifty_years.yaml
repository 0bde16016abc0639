description: A resistance against the largest of 50 yearly loads.
inputs:
  R: {distribution: lognormal, mean: 300, cov: 0.1}
  Q: {distribution: gumbel, mean: 70, cov: 0.25, size: 50}
limit_state:
  expression: R - max(Q)
reference:
  pf: 9.928e-6
  source: quadrature
