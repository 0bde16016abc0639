description: >-
  The undamped oscillator under a mean force of 0.45, a rare event.
  UndampedOscillator of uqtestfuns 0.7.0.
inputs:
  m: {distribution: normal, mean: 1, std: 0.05}       # mass
  c1: {distribution: normal, mean: 1, std: 0.1}       # stiffness of one spring
  c2: {distribution: normal, mean: 0.1, std: 0.01}    # stiffness of the other
  r: {distribution: normal, mean: 0.5, std: 0.05}     # displacement at yield
  F1: {distribution: normal, mean: 0.45, std: 0.075}  # force of the pulse
  t1: {distribution: normal, mean: 1, std: 0.2}       # its duration
limit_state:
  expression: |
    frequency = sqrt((c1 + c2) / m)
    3 * r - abs(2 * F1 / (c1 + c2) * sin(frequency * t1 / 2))
reference:
  pf: 1.514441e-8
  cov: 5.5e-7
  tolerance: 0.15
  source: conditional importance sampling
