"""What every method is given, and what it returns.

A `task` holds the limit state G(u), a generator and the targets. A surrogate method keeps its calls in an
experimental `design`, and may start from `earlier` ones. The answer is an `estimate`.
"""
