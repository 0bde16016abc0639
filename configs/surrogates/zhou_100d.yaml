description: >-
  Two bumps in a hundred inputs, of which few matter.
  Marelli, Wagner, Lataniotis and Sudret, "Stochastic spectral embedding", Eqs. 36 and 37.
inputs:
  x: {distribution: uniform, lower: 0, upper: 1, size: 100}
limit_state:
  python: models/zhou.py:two_bumps
surrogate: {name: sse, samples: 2000, max_degree: 2, validation_samples: 10000}
