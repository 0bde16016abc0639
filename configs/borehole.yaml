description: >-
  Flow of water through a borehole.
  Ehre, Papaioannou, Sudret and Straub, "Sequential active learning of low-dimensional model
  representations for reliability analysis", Table 1. The table does not define the inputs: these are
  inferred from it.
inputs:
  rw: {distribution: uniform, lower: 0.05, upper: 0.15}              # radius of the borehole, m
  r: {distribution: lognormal, mean: 3698.252464, std: 4890.907662}  # radius of influence, m
  Tu: {distribution: uniform, lower: 63070, upper: 115600}           # upper transmissivity, m²/yr
  Hu: {distribution: uniform, lower: 990, upper: 1110}               # upper head, m
  Tl: {distribution: uniform, lower: 63.1, upper: 116}               # lower transmissivity, m²/yr
  Hl: {distribution: uniform, lower: 700, upper: 820}                # lower head, m
  L: {distribution: uniform, lower: 1120, upper: 1680}               # length, m
  Kw: {distribution: uniform, lower: 9855, upper: 12045}             # conductivity, m/yr
limit_state:
  expression: |
    spread = log(r / rw)
    flow = 2 * pi * Tu * (Hu - Hl) / (spread * (1 + Tu / Tl) + 2 * L * Tu / (rw^2 * Kw))
    276.7 - flow
reference:
  pf: 1.04198e-5
  cov: 1.3e-4
  tolerance: 0.15
  source: conditional importance sampling
