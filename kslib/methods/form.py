"""The first-order reliability method: pf is the probability beyond the tangent plane at the design point.

Hasofer and Lind, "Exact and invariant second-moment code format" (1974). The search is in `design_point`.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from kslib.errors import BudgetExhausted
from kslib.estimation.estimate import Estimate, FailureSample, Status
from kslib.estimation.task import Task
from kslib.methods.design_point.options import SearchOptions
from kslib.methods.design_point.search import (
    HORIZON,
    BeyondHorizon,
    Search,
    SearchFailed,
    Tangent,
)
from kslib.methods.options import FormOptions

CAVEAT = (
    "This approximates the boundary at one point and has no error bar. It can be far off where the boundary "
    "bends or there are several failure modes: check it with a sampling method."
)


def solve(task: Task, options: FormOptions) -> Estimate:
    return solve_at_design_point(task, options, first_order)


def first_order(at: Tangent, curvature_error: float = 0.0) -> Estimate:
    design_point = at.beta * at.alpha
    rough = (
        "g is rough, as where a model prints few digits, so the step and the tolerance were raised. "
        f"That leaves beta uncertain by about {at.beta_error(curvature_error):.1g}."
    )
    return Estimate(
        "converged",
        at.pf,
        warnings=(rough, CAVEAT) if at.blur else (CAVEAT,),
        details={"design_point_u": design_point.tolist(), "alpha": at.alpha.tolist()},
        failures=FailureSample(design_point[None], np.ones(1)),
    )


def solve_at_design_point(
    task: Task, options: SearchOptions, approximate: Callable[[Tangent], Estimate]
) -> Estimate:
    """Search, then approximate. Every way in which either can fail ends as a status."""
    search = Search(task, options)
    try:
        estimate = approximate(search.run())
    except BudgetExhausted:
        so_far = first_order(search.best) if search.best else Estimate("budget_exhausted", None)
        warnings = ("max_calls ran out during the search.", *so_far.warnings)
        estimate = replace(so_far, status="budget_exhausted", warnings=warnings)
    except SearchFailed as failure:
        estimate = Estimate("not_converged", None, warnings=(f"The search stopped: {failure}.",))
    except BeyondHorizon as far:
        warnings = (f"The search went {HORIZON:g} standard deviations and met no boundary.",)
        status: Status = "converged" if far.origin_failed else "no_failure_found"
        estimate = Estimate(status, float(far.origin_failed), warnings=warnings)
    return replace(estimate, details={"iterations": search.iterations, **estimate.details})
