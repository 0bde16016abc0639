"""What the methods `sis` and `subset` share: one run through the levels, and the pooling of runs."""
