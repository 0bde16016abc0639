"""Repeated runs, scored against a reference."""
