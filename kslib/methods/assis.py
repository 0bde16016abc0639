"""Adaptive sequential subspace importance sampling (ASSIS).

Algorithms 5.1 and 5.2 of Ehre, Papaioannou, Sudret and Straub, "Sequential active learning of low-dimensional
model representations for reliability analysis" (2022), with the variance of Eq. 5.5, the learning functions of
Eq. 5.13 and the stopping rules of Eq. 5.14. We depart from the paper in these ways:

- The surrogate is the refined PLS-PCE, weighted towards the boundary, unless `form` asks for a printed one.
- Sampling happens in the subspace, and only candidates for a model call are lifted to all inputs.
- The first rule divides by the mean magnitude of Ĝ, with a floor: the mean itself passes through zero.
- The second can be met by chance, so points that were predicted before they were fitted must agree too.
- pf is integrated by mixture importance sampling, as SIS scatters more than a good surrogate errs.
"""

from typing import TYPE_CHECKING

from pydantic import Field

from kslib.estimation.design import Design
from kslib.estimation.estimate import Estimate
from kslib.estimation.task import Task
from kslib.methods.subspace.options import SubspaceOptions

if TYPE_CHECKING:
    from kslib.methods.subspace.learner import Learner


class Options(SubspaceOptions):
    batch: int | None = Field(None, ge=1, le=1000)
    """Model calls per learning step, one from each cluster (n_add). By default it grows with the design."""
    tolerance: float = Field(0.1, ge=1e-4, le=10)
    """ε_AL: the relative deviation that ends learning in a level, and the change of pf that may end it all."""
    max_steps: int = Field(30, ge=1, le=10_000)
    """The most learning steps on the boundary."""


def solve(task: Task, options: Options) -> Estimate:
    from kslib.verification.loop import solve_with_surrogate

    return solve_with_surrogate(task, Learning(task, options))


class Learning:
    """Each call goes on from the surrogate of the one before."""

    def __init__(self, task: Task, options: Options) -> None:
        self._task, self._options = task, options
        self._learner: Learner | None = None

    def __call__(self, design: Design) -> Estimate:
        from kslib.methods.subspace.active import learn_actively
        from kslib.methods.subspace.learner import Learner

        self._learner = self._learner or Learner(self._task, design, self._options)
        options = self._options
        return learn_actively(self._learner, options.batch, options.tolerance, options.max_steps)
