description: >-
  The deflection of a shallow two-bar truss, which jumps where it snaps through.
  Marelli, Wagner, Lataniotis and Sudret, "Stochastic spectral embedding", Eqs. 40 and 41.
inputs:
  P: {distribution: gumbel, mean: 430, cov: 0.2}     # load, kN
  E: {distribution: lognormal, mean: 210, cov: 0.1}  # Young's modulus, GPa
  A: {distribution: normal, mean: 10, cov: 0.05}     # area of a bar, cm²
limit_state:
  python: models/two_bar_truss.py:deflection
surrogate: {name: sse, samples: 1000, max_degree: 4, validation_samples: 10000}
