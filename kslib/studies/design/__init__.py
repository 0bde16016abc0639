"""`reliab design`: the cheapest design whose whole interval meets every requirement.

The `space` joins the design's variables to the inputs. `limits` learns each check over both, and `optimum` finds
the cheapest design on those surrogates. `learning` adds calls near it until it stands still. `search` verifies that
design on the true model, and moves it by what that shows.
"""
