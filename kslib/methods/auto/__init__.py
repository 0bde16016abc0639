"""The method of a spec that names none: it chooses from the spec, the dimension, the budget and what it learns.

`strategy` learns and verifies surrogates for as long as they help, and then turns to sampling. No choice depends on
measured time, so a seed fixes the result.

- `choice` says which surrogate is learned, and changes it by a `ranking` on held-out calls or for a subspace of
  `gradients`.
- Where the spec shows responses, the limit state is `scaled` and learned `by_modes`, which gives `component_pfs`.
- Under `stop_early`, a rough surrogate may decide `early`.
- `roughness` tells whether a black box is `noisy`, or the worst of `many_modes`.
- `direct` chooses between `importance` sampling and subset simulation, after a `forecast` of their cost.
"""
