description: A frame whose solver diverges while the drift still looks safe.
inputs:
  columns: {distribution: lognormal, mean: 390, cov: 0.07}
  beams: {distribution: lognormal, mean: 390, cov: 0.07}
  modulus: {distribution: lognormal, mean: 2.1e5, cov: 0.04}
  weight: {distribution: normal, mean: 4e5, std: 40000.0}
  push: {distribution: gumbel, mean: 1e5, cov: 0.3}
limit_state:
  python: models/sway_frame.py:g
on_error: failure
reference:
  pf: 2.471e-4
  source: quadrature
