description: Plastic collapse of a portal frame by any of three mechanisms. Shows a system.
inputs:
  M: {distribution: normal, mean: 135, cov: 0.1, size: 5}  # hinges from left foot to right foot, kNm
  H: {distribution: normal, mean: 60, std: 12}             # sideways load, kN
  V: {distribution: normal, mean: 38, std: 9}              # load at midspan, kN
limit_state:
  system: series  # or parallel, or cut sets such as [[sway, beam], [combined]]
  components:
    sway: M[0] + M[1] + M[3] + M[4] - 5 * H
    beam: M[1] + 2 * M[2] + M[3] - 5 * V
    combined: M[0] + 2 * M[2] + 2 * M[3] + M[4] - 5 * H - 5 * V
reference:
  pf: 2.18968e-4
  tolerance: 0.15
  source: the trivariate normal distribution of the three margins
