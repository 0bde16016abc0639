description: Snow that varies along a 20 m roof beam. Shows a random field as an input.
inputs:
  snow:  # kN/m, at the middle of each half metre
    distribution: normal
    mean: 2
    std: 0.6
    field:
      kernel: exponential
      lengths: 5
      grid: {lower: 0.25, upper: 19.75, count: 40}
      variance: 0.95  # or `terms: 12`
  capacity: 65  # kN
limit_state:
  expression: capacity - 0.5 * sum(snow)
reference:
  pf: 3.502266e-4
  tolerance: 0.15
  source: closed form, for the field with all its terms
