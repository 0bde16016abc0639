"""A stochastic spectral embedding as a metamodel.

A `partition` covers standard-normal space with a `cell` for each box. Each has a `local_fit`, and `cuts` says where
to divide it.
"""
