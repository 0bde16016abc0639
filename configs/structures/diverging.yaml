description: A shallow arch whose solver diverges just past the limit.
inputs:
  modulus: {distribution: lognormal, mean: 2.1e5, cov: 0.04}
  area: {distribution: lognormal, mean: 2000, cov: 0.05}
  rise: {distribution: normal, mean: 200, std: 6}
  load: {distribution: gumbel, mean: 6.5e4, cov: 0.2}
limit_state:
  python: models/arch.py:g
on_error: failure
reference:
  pf: 3.434e-4
  cov: 0.005
  source: independent sampling
