"""The one evaluator, through which every call of the true model passes.

`evaluator` maps standard-normal points to physical ones and cuts them into `pieces`. The `journal` answers those
that it can, and `pools` or a `cluster` make the other `calls`. `judging` by the `problem`'s limit state and
`systems` turn the responses into g, and `failures` applies `on_error`.
"""
