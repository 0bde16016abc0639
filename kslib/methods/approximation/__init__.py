"""What the methods `form` and `sorm` stand on: the design point, and the boundary's curvatures there."""
