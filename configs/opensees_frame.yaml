description: >-
  Collapse of a steel portal frame in OpenSeesPy, whose solver diverges past the collapse load.
  It needs reliab's `opensees` extra.
inputs:
  fy_columns: {distribution: lognormal, mean: 390, cov: 0.07}  # MPa
  fy_beam: {distribution: lognormal, mean: 390, cov: 0.07}     # MPa
  E: {distribution: lognormal, mean: 2.1e5, cov: 0.04}         # MPa
  weight: {distribution: normal, mean: 4e5, std: 4e4}          # on each column, N
  push: {distribution: gumbel, mean: 8e4, cov: 0.25}           # at the beam, N
limit_state:
  python: models/opensees_frame.py:g
  vectorized: false
  timeout: 60
on_error: failure  # the drift still looks safe when the frame collapses
reference:
  pf: 1.146e-4
  cov: 0.0026
  tolerance: 0.2
  source: benchmarks/frame_reference.py, which finds the collapse load by displacement control
