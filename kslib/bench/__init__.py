"""Repeating specs over seeds, and scoring the runs against their references."""
