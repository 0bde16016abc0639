"""The method of a spec that names none: it chooses from the dimension, the budget and what it learns.

`strategy` learns and verifies surrogates for as long as they help, and then turns to `direct` sampling. `choice`
says which surrogate is learned, and changes it by a `ranking` on held-out calls or for a subspace of `gradients`.
No choice depends on measured time, so a seed fixes the result.
"""
