"""Limit states, and the one evaluator that calls them."""
