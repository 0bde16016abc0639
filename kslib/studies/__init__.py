"""What the commands call: a spec in, and a folder of results out.

`api` holds the public `run` and `design`. A `run` makes a `question` of each check, by `building` its problem, and
opens one `workplace` for them, with its `options`, its `folders` and a `book` of each model. `solving` answers each
in turn, from the ledger's calls and from `tables`: a `table_of_runs` that has passed its `spot_check`.
`fingerprints` tell whether a question has been asked before. Then come its `predictive` twins, and `checks` makes
one result of them all, with their `warnings`.

`cases` and `design` ask many such questions. `fit` stores a surrogate as `fitted`, `bench` scores many runs, and
`try_call` serves `reliab validate --try`.
"""
