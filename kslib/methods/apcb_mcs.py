"""Active learning with a bootstrapped sparse polynomial chaos expansion.

Marelli and Sudret, "Adaptive designs and sparse polynomial chaos expansions for structural reliability
analysis". The loop is `active.loop`; the learning function and the fit are in `active.bootstrap`.
"""

from typing import Literal

from pydantic import Field

from kslib.estimation.design import Design
from kslib.estimation.estimate import Estimate
from kslib.estimation.task import Task
from kslib.methods.active.options import LearningOptions


class Options(LearningOptions):
    batch: int | None = Field(10, ge=1, le=256)
    """Calls in a learning step, made in parallel."""
    tolerance: float = Field(0.25, ge=0.001, le=10)
    """Learning ends when the replicates' pf differ by less than this share of pf, twice running."""
    replicates: int = Field(100, ge=10, le=1000)
    """The number of bootstrap replicates, B."""
    bootstrap: Literal["fast", "full"] = "fast"
    """`fast` refits each replicate's coefficients on the selected terms; `full` selects its terms again."""
    max_degree: int = Field(10, ge=1, le=20)
    """The highest degree of the expansion."""


def solve(task: Task, options: Options) -> Estimate:
    from kslib.verification.loop import solve_with_surrogate

    return solve_with_surrogate(task, lambda design: learn(task, design, options))


def learn(task: Task, design: Design, options: Options) -> Estimate:
    from kslib.methods.active.bootstrap import BootstrapFitter
    from kslib.methods.active.loop import learn_actively

    fit = BootstrapFitter(options.replicates, options.bootstrap == "full", options.max_degree, task.rng)
    return learn_actively(task, design, options, fit, initial=min(2 * task.g.dimension + 20, 200))
