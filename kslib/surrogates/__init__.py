"""Cheap approximations of a function, fitted to values y (n,) at points x (n, d).

- `pce` selects `terms` of orthonormal `polynomials` by `lars`, and gives an `expansion`; `bootstrap` replicates it.
- `pls` fits such an expansion in a few directions.
- `shrunk_ridge` needs fewer points than inputs: `shrinkage` learns its `slope_prior` from them.
- `sse` nests expansions on the boxes of a `measure`, and `flattening` makes them one `piecewise` function.
- `kriging` conditions a Gaussian process, whose kernel `kriging_search` chooses by likelihood.
- `additive_ridges` fits many responses at once.
- `polytopes` fit the least of many planes, a corner or a cliff, to values or to signs.
- A `warp` of the values, which keeps their signs, may be fitted with any of the others.
"""
