"""Active learning: one loop, and the parts that a method chooses for it.

`loop` fits a surrogate to the experimental design, draws candidates, tests a stopping criterion and enriches the
design. Its parts are:

- a `metamodel`, which knows its own uncertainty: `kriging`, `bootstrap`, `pls_pce` or `embedding`;
- a sampler of `candidates`, which also gives the surrogate's pf and its bounds;
- one of the stopping `criteria`;
- an `enrichment`, which ranks the candidates by a learning function.

Our defaults add `exploration` to these, and `conclusion` turns the last surrogate into an estimate.

Where a spec shows its structure, the modes of its `system` are applied to a surrogate of each of its `responses`.
`subsystem` gives the probability of a few of those modes.
"""
