"""`reliab bench`: many seeds of many specs, scored against their references.

`cases` expands the specs and sweeps, the `runner` gives each seed to a worker process, and `scores` turns their
`records` into a `study`, which `junit` can also write for CI.
"""
