"""What a run can say of its inputs at no further call.

`failures` is the sample that all derivatives of β rest on. `scores` gives those by the distributions' parameters,
and `constants` those by a limit state's constants; `derivatives` collects them. `design_values` come from the
most likely failure point.
"""
