"""A surrogate of the physical inputs, as `reliab fit` leaves it and as a limit state reads it.

A `surrogate` is a model in some `coordinates`. `encoding` turns the model into plain arrays, and `storage` keeps
them in one file with the inputs. `points` holds a table against those inputs.
"""
