description: Slip, bolt and bearing checks of a preloaded end plate, with prying that starts when the plates part
inputs:
  shear: {distribution: gumbel, mean: 150, cov: 0.2}  # kN
  pull: {distribution: gumbel, mean: 250, cov: 0.22}  # kN
  preload: {distribution: normal, mean: 160, cov: 0.12, size: 6}  # kN
  mu: {distribution: lognormal, mean: 0.45, cov: 0.15}
  f_ub: {distribution: lognormal, mean: 900, cov: 0.05, size: 6}  # MPa
  edge: {distribution: normal, mean: 35, cov: 0.06}  # mm
  f_u: {distribution: lognormal, mean: 450, cov: 0.06}  # MPa
model:
  python: models.py:bolted_joint
correlation: {kind: copula, pairs: [[shear, pull, 0.6]]}
checks:
  slip: {expression: friction - shear, require: {beta: 1.5}}
  bolts: {expression: 1 - max(use), require: {beta: 3.8}}
  bearing: {expression: area * f_u / 1000 - shear, require: {beta: 3.8}}
