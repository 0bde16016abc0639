"""The reliability methods, one a file, each a recipe of the parts in the packages below.

`options` holds what a spec may say of each, and `table` maps a name to its options and its `solve(task, options)`.
`verified` hands a surrogate method's answer to the stages, and `component_pfs` adds to that of `auto`.
`multilevel` runs and pools SIS and subset simulation, and `design_point` is the search of FORM and SORM.
"""
