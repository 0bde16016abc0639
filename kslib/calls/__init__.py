"""Every call of the true model: who makes it, how it is counted and judged, and where it is kept.

The `evaluator` maps standard-normal points to physical ones and cuts them into `pieces`. The `ledger` answers those
that it can, and the `executors` do the `calling` of the rest. `judging` by the `problem`'s limit state and
`systems` turn the responses into g, and `failures` applies `on_error`.

`earlier` turns the ledger's calls into what a method starts from, and `insight` shows it the responses.
`components` and `nearest_calls` are kept for what a result derives.
"""
