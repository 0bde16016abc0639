"""The settings of the search."""

from pydantic import Field

from kslib.options import Section


class SearchOptions(Section):
    step: float = Field(1e-3, ge=1e-10, le=0.5)
    """The step of finite differences, in standard deviations. It grows by itself if g proves rough."""
    tolerance: float = Field(1e-3, ge=1e-8, le=0.1)
    """How far the point may lie from the boundary, and how far (in radians) from the boundary's normal."""
    max_iterations: int = Field(100, ge=1, le=10_000)
    """The most gradients. Each costs a call an input."""
