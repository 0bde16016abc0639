"""Active learning with Kriging.

Echard, Gayton and Lemaire, "AK-MCS: an active learning reliability method combining Kriging and Monte
Carlo simulation", as Marelli and Sudret run it beside APCB-MCS: it stops on the bounds of pf, here those
of the mean ∓ 2 standard deviations, and not on the smallest U. The loop is `active.loop`.
"""

from typing import Literal

from kslib.estimation.design import Design
from kslib.estimation.estimate import Estimate
from kslib.estimation.task import Task
from kslib.methods.active.options import LearningOptions


class Options(LearningOptions):
    trend: Literal["additive", "constant", "pce"] = "additive"
    """The process's mean: a parabola in each input, a constant, or a sparse PCE (PC-Kriging)."""
    learning: Literal["variance", "u"] = "variance"
    """`u` calls the smallest U of each cluster; `variance` the points that tell most about all of small U."""


def solve(task: Task, options: Options) -> Estimate:
    from kslib.verification.loop import solve_with_surrogate

    return solve_with_surrogate(task, lambda design: learn(task, design, options))


def learn(task: Task, design: Design, options: Options) -> Estimate:
    from kslib.methods.active.kriging import KrigingFitter
    from kslib.methods.active.loop import learn_actively

    fit = KrigingFitter(options.trend, by_variance=options.learning == "variance")
    return learn_actively(task, design, options, fit, initial=min(2 * task.g.dimension + 10, 200))
