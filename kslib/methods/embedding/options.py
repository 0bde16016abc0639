"""The options of `sser`."""

from pydantic import Field

from kslib.options import Section


class EmbeddingOptions(Section):
    batch: int = Field(10, ge=1, le=1000)
    """Model calls for each refinement."""
    initial_samples: int | None = Field(None, ge=5, le=10_000)
    """The size of the first design. By default it grows with the number of inputs."""
    max_degree: int = Field(3, ge=1, le=10)
    """The highest degree of an expansion in one box."""
    replicates: int = Field(100, ge=20, le=1000)
    """Bootstrap replicates."""
    tolerance: float = Field(0.08, ge=0.001, le=2)
    """The interval of β is narrow below this width, divided by |β| above 1: about the relative width for pf."""
    max_steps: int = Field(60, ge=1, le=1000)
    """Refinements, after which the run ends as not converged."""
