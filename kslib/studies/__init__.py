"""One run: from a spec to a result and its files.

`run` builds the `problem` and its `costly_models`, opens its `evaluation` in a `folder`, and has the method
`answer` it. `verdict` and `drivers` turn the estimate into a `result`, to which `diagnosis`, `extrapolation` and
`lost_variance` add warnings. `views` stores what a report draws.

`planning` decides by the model's `identity` which stored calls are used, also of those `set_aside` and among
the `other_models`. `start` gives them to the method, with a `table_of_runs` that has passed its `spot_check`.

A folder has a `lock` and a `log`, and is cleared of `outdated` answers. `export` and `try_call` serve
`reliab calls` and `reliab validate --try`.
"""
