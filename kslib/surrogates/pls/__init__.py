"""Polynomial chaos expansions in a few linear combinations of the inputs (PLS-PCE)."""
