"""`reliab fit` and `reliab predict`: a surrogate of g's value, with its error, moments and Sobol' indices.

`fit` draws a design or reads existing `runs`, and hands them to `expansions`, `ridges` or `processes`.
`statistics` are what it reports, and `prediction` streams a table through a stored surrogate.
"""
