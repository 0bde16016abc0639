"""Child processes that cannot outlive a run.

A `site` lends each worker its helpers. `launch` starts a `keeper`, which runs one program at a time and ends all
that descends from it. `threads` shares the cores out among them. `workers` make whole runs side by side.
"""
