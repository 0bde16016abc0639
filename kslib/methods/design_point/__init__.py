"""The design point, and the limit-state surface's curvatures there, for FORM and SORM.

`search` takes `sqp` steps along gradients from `probes`, and widens its differences where `noise` finds g rough.
`paraboloid` gives the probability beyond the second-order surface.
"""
