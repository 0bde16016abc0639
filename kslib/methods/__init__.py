"""The reliability methods, one a file; `table` maps their names to them."""
