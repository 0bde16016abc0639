inputs:
  load: {distribution: normal, mean: 0, std: 1}
limit_state: {python: "model.py:g", vectorized: false, files: [mesh.txt]}
on_error: failure
method: {name: mc, samples: 8}
seed: 1
