"""From YAML to validated sections, with each error at its line.

`loading` reads a `document`, applies the `overrides`, validates the `models`, and checks their `consistency`.
`origin` gives a fault its file and line. `warnings` names what is valid but seldom meant.
"""
