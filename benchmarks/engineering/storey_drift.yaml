description: Seismic drift of five yielding storeys, from a solver that gives NaN when a storey becomes unstable
inputs:
  s_a: {distribution: lognormal, mean: 0.2, cov: 0.6}  # g
  mass: {distribution: normal, mean: 220, cov: 0.08}  # t
  stiffness: {distribution: lognormal, mean: 1, cov: 0.15, size: 5}
  strength: {distribution: lognormal, mean: 1, cov: 0.12, size: 5}
model:
  python: models.py:storey_drift
on_error: failure
limit_state:
  expression: 0.02 - max(drift)
reference:
  pf: 6.2950e-03
  cov: 0.0033
  source: importance sampling from a mixture with a centre on each mode (references.py)
