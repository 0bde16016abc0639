description: A cantilever whose stiffness is a random field, with its 200 terms in order of importance.
inputs:
  xi: {distribution: normal, mean: 0, std: 1, size: 200}
  load: {distribution: gumbel, mean: 1, cov: 0.2}
limit_state:
  python: models/many_inputs.py:tip_deflection
reference:
  pf: 3.172e-5
  cov: 0.005
  source: independent sampling
