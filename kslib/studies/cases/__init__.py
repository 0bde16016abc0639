"""`--sweep` and `--cases`: their `plan`, their `solving`, the `doubts` that others dispel, and their `summary`."""
