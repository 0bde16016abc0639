description: >-
  An undamped oscillator under a pulse of mean force 1.
  UndampedOscillator of uqtestfuns 0.7.0.
inputs:
  m: {distribution: normal, mean: 1, std: 0.05}     # mass
  c1: {distribution: normal, mean: 1, std: 0.1}     # stiffness of one spring
  c2: {distribution: normal, mean: 0.1, std: 0.01}  # stiffness of the other
  r: {distribution: normal, mean: 0.5, std: 0.05}   # displacement at yield
  F1: {distribution: normal, mean: 1, std: 0.2}     # force of the pulse
  t1: {distribution: normal, mean: 1, std: 0.2}     # its duration
limit_state:
  expression: |
    frequency = sqrt((c1 + c2) / m)
    3 * r - abs(2 * F1 / (c1 + c2) * sin(frequency * t1 / 2))
reference:
  pf: 2.85956e-2
  cov: 1.5e-6
  tolerance: 0.15
  source: conditional importance sampling
