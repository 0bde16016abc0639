description: >-
  A sine with one narrow peak, which a single polynomial cannot follow.
  Marelli, Wagner, Lataniotis and Sudret, "Stochastic spectral embedding", Eq. 35.
inputs:
  x: {distribution: uniform, lower: 0, upper: 1}
limit_state:
  expression: -x + 0.1 * sin(30 * x) + exp(-(50 * (x - 0.65))^2)
surrogate: {name: sse, samples: 200, max_degree: 5, validation_samples: 10000}
