description: >-
  Tip deflection of a steel cantilever, solved by CalculiX.
  It needs the program ccx (on Debian, the package calculix-ccx).
inputs:
  E: {distribution: lognormal, mean: 2.1e11, cov: 0.05}  # Pa
  P: {distribution: lognormal, mean: 500, cov: 0.2}      # at the tip, N
  b: {distribution: lognormal, mean: 0.03, cov: 0.02}    # width, m
  h: {distribution: lognormal, mean: 0.05, cov: 0.03}    # height, m
model:
  command: [ccx, -i, beam]
  templates: {beam.inp: models/calculix_beam.inp.in}
  copy: [models/calculix_beam_mesh.inp]
  outputs:
    tip: {file: beam.dat, regex: '^ +21 +\S+ +(\S+)'}    # node 21: the second of ux, uy, uz
  finished: Job finished                                 # what ccx prints last
  timeout: 60
limit_state:
  expression: 0.045 - abs(tip)
reference:
  pf: 1.45261e-4
  tolerance: 0.15
  source: Euler-Bernoulli beam theory, in which the deflection 4PL³/(Ebh³) is lognormal
