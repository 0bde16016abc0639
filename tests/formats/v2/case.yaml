inputs:
  load: {distribution: normal, mean: 1, std: 0.3}
  stiffness: {distribution: uniform, lower: 1, upper: 2, size: 3}
  limit: 0.5
model: {python: "model.py:solve"}
limit_state: {expression: limit - max(sway)}
on_error: failure
method: {name: mc, samples: 20}
seed: 1
