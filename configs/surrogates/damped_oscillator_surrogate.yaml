description: >-
  A surrogate of the damped oscillator, whose response peaks where its two masses are in tune.
  Marelli, Wagner, Lataniotis and Sudret, "Stochastic spectral embedding", Eqs. 38 and 39.
inputs:
  mp: {distribution: lognormal, mean: 1.5, std: 0.15}    # primary mass
  ms: {distribution: lognormal, mean: 0.01, std: 0.001}  # secondary mass
  kp: {distribution: lognormal, mean: 1, std: 0.2}       # primary stiffness
  ks: {distribution: lognormal, mean: 0.01, std: 0.002}  # secondary stiffness
  zp: {distribution: lognormal, mean: 0.05, std: 0.02}   # primary damping ratio
  zs: {distribution: lognormal, mean: 0.02, std: 0.01}   # secondary damping ratio
  S0: {distribution: lognormal, mean: 100, std: 10}      # intensity of the white noise
  Fs: {distribution: lognormal, mean: 15, std: 1.5}      # capacity of the secondary spring
limit_state:
  expression: |
    wp = sqrt(kp / mp)
    ws = sqrt(ks / ms)
    wa = (wp + ws) / 2
    za = (zp + zs) / 2
    tuning = (wp - ws) / wa
    coupling = za * zs / (zp * zs * (4 * za^2 + tuning^2) + ms / mp * za^2)
    mean_square = pi * S0 / (4 * zs * ws^3) * coupling * (zp * wp^3 + zs * ws^3) * wp / (4 * za * wa^4)
    Fs - 3 * ks * sqrt(mean_square)
surrogate: {name: sse, samples: 5000, max_degree: 4, validation_samples: 10000}
