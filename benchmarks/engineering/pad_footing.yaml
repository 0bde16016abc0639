description: The cheapest width and depth of a pad footing, for bearing and settlement; run with reliab design
inputs:
  phi: {distribution: lognormal, mean: 34, cov: 0.07}  # degrees
  modulus: {distribution: lognormal, mean: 30, cov: 0.3}  # MPa
  dead: {distribution: normal, mean: 900, cov: 0.08}  # kN
  live: {distribution: gumbel, mean: 400, cov: 0.3}  # kN
  theta: {distribution: lognormal, mean: 1, cov: 0.15}
  width: 2.5  # m
  depth: 1.2  # m
model:
  python: models.py:pad_footing
checks:
  bearing: {expression: theta * capacity - dead - live, require: {beta: 3.8}}
  settlement: {expression: 25 - (dead + live) * compliance, require: {beta: 1.5}}
design:
  vary: {width: [1.2, 4], depth: [0.5, 2.5]}
  minimize: width^2 * (150 + 60 * depth) + 120 * depth^2
