description: The sway of ten storeys under wind, mildly nonlinear in 51 inputs.
inputs:
  columns: {distribution: lognormal, mean: 1, cov: 0.15, size: 40}
  wind: {distribution: gumbel, mean: 1, cov: 0.35, size: 10}
  weight: {distribution: normal, mean: 1, std: 0.1}
limit_state:
  python: models/many_inputs.py:top_sway
reference:
  pf: 1.876e-4
  cov: 0.0065
  source: independent sampling
