"""What can be called at physical points: formulas, Python functions and solvers, each as a `model`.

A Python function (`python`, found by `imports`) is `isolated` in a `host` process, unless it is one of the
`callables` of a notebook; what it has `returned` becomes its `outputs`. A solver (`program`) gets its decks from
`templates`, and `readers` take its responses from what it wrote. `fingerprints` tell when either changes.
A `file_watch` turns a host's `accesses`, and the `named_files` of its text, into the `file_states` of the rest.
`formulas` cost nothing, a `manual` model is run by hand, and `verdicts` turns pass or fail into a value of g.
"""
