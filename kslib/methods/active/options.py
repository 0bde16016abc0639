"""The options of every method on the active-learning loop."""

from pydantic import Field

from kslib.options import Section
from kslib.sampling.designs import DesignName


class LearningOptions(Section):
    design: DesignName = "ball"
    """The initial design: a Latin hypercube, Sobol' points, or a uniform ball of radius 5 in u."""
    initial: int | None = Field(None, ge=4, le=1000)
    """Calls in the initial design. By default it grows with the number of inputs."""
    batch: int | None = Field(None, ge=1, le=256)
    """Calls in a learning step, made in parallel. By default a tenth of the calls so far, and at least 2."""
    samples: int = Field(8192, ge=100, le=10_000_000)
    """Points in the pool on which convergence is confirmed and pf is estimated."""
    tolerance: float = Field(0.15, ge=0.001, le=10)
    """Learning ends when the bounds of pf differ by less than this share of it, twice running."""
    max_added: int = Field(400, ge=1, le=2000)
    """Calls after the initial design at which learning gives up."""
