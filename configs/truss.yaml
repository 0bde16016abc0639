description: >-
  Deflection of a 23-bar truss, by bar elements.
  Ehre, Papaioannou, Sudret and Straub, "Sequential active learning of low-dimensional model
  representations for reliability analysis", Table 1; usually credited to Lee and Kwak.
inputs:
  E1: {distribution: lognormal, mean: 2.1e11, cov: 0.1}      # chords, Pa
  E2: {distribution: lognormal, mean: 2.1e11, cov: 0.1}      # diagonals, Pa
  A1: {distribution: lognormal, mean: 2.0e-3, cov: 0.1}      # chords, m²
  A2: {distribution: lognormal, mean: 1.0e-3, cov: 0.1}      # diagonals, m²
  P: {distribution: gumbel, mean: 5e4, std: 7.5e3, size: 6}  # N
  limit: 0.12                                                # m
limit_state:
  python: models/truss.py:g
reference:
  pf: 1.517673e-3
  cov: 1.1e-6
  tolerance: 0.15
  source: conditional importance sampling
