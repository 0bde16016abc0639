"""Checking a surrogate's answer against the true model.

`loop` learns a surrogate and hands it to the `verifier`, which holds one `trial` for each. There the surrogate is
`frozen`, the `check` corrects its pf by fresh calls across its limit-state surface, and the `search` looks for
other failure regions, guided by `evidence` and `outposts`. The `verdict` sums the parts. A rejected surrogate is
learned on. For a noisy model, the `residuals` of fresh calls replace the check.

A surrogate that leaves inputs unresolved gets a `noise_check`, which pools those of its `forerunners`, and its
leads pass a `triage`. A `warm_start` takes in earlier calls, and makes forerunners of their checks.

Several questions share a `joint` check. A pf far within its limit gets only a `bound`.
"""
