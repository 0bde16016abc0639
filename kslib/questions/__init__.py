"""What is derived from a method's estimate, at no further call.

`conclusion` makes the `result`. It holds the `verdict`, what `drivers` and `components` say of the failures, and
the `sensitivity` of β. `diagnosis`, `extrapolation` and `lost_variance` add warnings, some from the values that
`watch` has seen. `bounds` tells an answer of which only a bound is verified.
"""
