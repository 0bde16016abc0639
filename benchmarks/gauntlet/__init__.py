"""Scores `auto` on problems with known answers. It uses only reliab's public API, so it can score any revision.

`families` and `generator` make each `problem`, some with further `demands`. `running` has `workers` give every run
a process, in which `measure` solves it with the kslib of a `snapshot`, and `records` stores the outcome. `scores`
judges stored runs, `comparison` tests two sets of them against chance, and `tables` prints both.
"""
