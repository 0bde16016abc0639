"""Checking a surrogate's answer against the true model."""
