"""Who makes the calls. An `executor` has one job: pieces of a batch in, and their outcomes out as they finish.

It is this thread, several threads, a Dask `cluster` with a `cluster_worker` that sends back `parcels`, or a person,
whose points go out as `pending` and come back as `answers`, perhaps with `slips`.
`choosing` says which.
"""
