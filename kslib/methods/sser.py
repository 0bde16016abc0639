"""Active learning on a stochastic spectral embedding, for jumps, kinks and many failure regions.

Wagner, Marelli, Papaioannou, Straub and Sudret, "Rare event estimation using stochastic spectral embedding".
"""

from pydantic import Field

from kslib.methods.estimate import Estimate
from kslib.methods.task import Task
from kslib.options import Section


class Options(Section):
    batch: int = Field(10, ge=1, le=1000)
    """Model calls for each refinement."""
    initial_samples: int | None = Field(None, ge=5, le=10_000)
    """The size of the first design. Default: 20, and ten more for each input."""
    max_degree: int = Field(3, ge=1, le=10)
    """The highest degree of an expansion in one box."""
    replicates: int = Field(100, ge=20, le=1000)
    """Bootstrap replicates."""
    tolerance: float = Field(0.15, ge=0.001, le=2)
    """The interval of β is narrow below this width, divided by |β| above 1: about the relative width for pf."""
    max_steps: int = Field(100, ge=1, le=1000)
    """Refinements, after which the run ends as not converged."""


def solve(task: Task, options: Options) -> Estimate:
    from kslib.methods.embedding.learning import Learner
    from kslib.methods.verification.loop import solve_with_surrogate

    return solve_with_surrogate(task, Learner(task, options))
