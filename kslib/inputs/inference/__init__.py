"""From data to a distribution, by one likelihood for every family. Importing these modules is slow.

A `sample` knows of censoring and truncation, and gives the likelihood of the members of a `family`. `fit` finds
the likeliest by a `search`. The `posterior` weighs them all, and the `predictive` distribution is their mixture.
"""
