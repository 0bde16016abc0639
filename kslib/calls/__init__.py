"""The one evaluator, through which every call of the true model passes.

`evaluator` maps standard-normal points to physical ones and cuts them into `pieces`. The `journal` answers those
that it can, and `pools` or a `cluster` make the other `calls`. `judging` by the `problem`'s limit state and
`systems` turn the responses into g, and `failures` applies `on_error`.

`journal_contents` reads a journal, `earlier_calls` turns it into what a method starts from, and `replay` notices
that a run has left its path. `used_files` tells whether its calls are still the model's.
A manual model's calls go out as `pending` and come back as `answers`, perhaps with `slips`.

Several questions keep their calls `shared`, and each sees them through `sharing`. `nearest_calls` are kept for
derivatives.
"""
