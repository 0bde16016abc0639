description: A resistance and a load that are correlated. Shows dependence between inputs.
inputs:
  R: {distribution: lognormal, mean: 300, cov: 0.1}
  S: {distribution: lognormal, mean: 130, cov: 0.25}
correlation:
  kind: pearson  # of R and S themselves; or spearman, or copula
  pairs: [[R, S, 0.3]]
limit_state:
  expression: R - S
reference:
  pf: 1.296378e-4
  tolerance: 0.15
  source: closed form
