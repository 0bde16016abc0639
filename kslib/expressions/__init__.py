"""The formula language of `limit_state.expression`.

`syntax` parses a text into a tree, `checks` finds its unknown names and mismatched sizes without a value, and
`expression` evaluates it on a batch of points with the operations in `functions`. `conditions` turns a
comparison into a margin, and `cut_sets` opens a formula's `min` and `max`.
"""
