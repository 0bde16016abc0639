"""The second-order reliability method: pf is the probability beyond a paraboloid at the design point.

We integrate the paraboloid exactly (Tvedt, 1990), because the asymptotic formula of Breitung, "Asymptotic
approximations for multinormal integrals" (1984), fails at a small or negative β and with many inputs.
"""

from dataclasses import replace

from kslib.errors import SpecError
from kslib.estimation.estimate import Estimate
from kslib.estimation.task import Task
from kslib.methods.design_point import noise, paraboloid
from kslib.methods.design_point.search import Tangent, check_beta_error
from kslib.methods.form import first_order, solve_at_design_point
from kslib.methods.options import SormOptions

MOST_INPUTS = 1000


def solve(task: Task, options: SormOptions) -> Estimate:
    calls = paraboloid.curvature_calls(task.g.dimension)
    if task.g.dimension > MOST_INPUTS:
        raise SpecError(
            f"method: sorm takes at most {MOST_INPUTS} random inputs; the curvatures of {task.g.dimension} "
            f"would cost {calls:,} calls. Use form, or a sampling method"
        )

    def second_order(at: Tangent) -> Estimate:
        plane = first_order(at)
        details = plane.details | {"form_pf": at.pf, "form_beta": at.beta}
        if calls > task.g.remaining:
            warning = f"The curvatures need {calls} calls, more than max_calls leaves: pf is that of FORM."
            return replace(plane, status="budget_exhausted", warnings=(warning, *plane.warnings), details=details)
        step = max(options.curvature_step, noise.curvature_step(at.blur, len(at.u)))
        error = noise.curvature_error(at.blur, len(at.u), step)
        check_beta_error(at.beta_error(error))
        curvatures = paraboloid.principal_curvatures(task.g, at, step)
        pf = paraboloid.exact_probability(at.beta, curvatures)
        task.report("curvatures", pf)
        details |= {
            "curvatures": curvatures.tolist(),
            "breitung_pf": paraboloid.breitung_probability(at.beta, curvatures),
        }
        return replace(first_order(at, error), pf=pf, details=details)

    return solve_at_design_point(task, options, second_order)
