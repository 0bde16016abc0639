"""The questions after pf, each answered from calls that they share: several checks, many cases, and a design.

`api` holds `run` and `design`. A `question` is one limit state under one set of inputs, and the questions of one
model are a `family` on one journal. They are solved `in_turn`, each from the calls of those before it.

`checks` makes one result of several. `case_table` plans the `cases` of a sweep or a table, whose `summary` lists
them, shows `bounds` as such, and lacks the `doubts` that other cases dispel. Both merge their `warnings`, and find
each model's calls among their `journals`. The package `design` finds the cheapest design.
Each of these ends with its `predictive` twin, where fits to data were taken as exact.
"""
