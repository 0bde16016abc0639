inputs:
  rho: {distribution: normal, mean: 7.9e-9, std: 2e-10}
  limit: 8e-9
model:
  command: [sh, solve.sh, "{{limit}}"]
  templates: {deck.txt: deck.in}
  copy: [mesh.txt]
  outputs:
    density: {regex: 'rho = (\S+)'}
  timeout: 60
limit_state: {expression: limit - density}
method: {name: mc, samples: 8}
seed: 1
