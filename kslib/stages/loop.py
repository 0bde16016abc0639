"""Forecast, draw a stage, add up, and learn from its calls."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from kslib.estimation.estimate import WIDEST_COV
from kslib.estimation.task import Task
from kslib.forecasts.calls import FAR, FOLLOWING, Calls
from kslib.forecasts.fit import Learner
from kslib.forecasts.forecaster import Forecaster
from kslib.sampling.probes import probe_count
from kslib.stages.answer import Standing
from kslib.stages.following import Following
from kslib.stages.goal import Goal
from kslib.stages.model import call_model, first_calls
from kslib.stages.pool import pilot_pool
from kslib.stages.probes import Probes
from kslib.stages.stage import Plan, Stage, run_stage
from kslib.stages.total import Total, total_of
from kslib.structure.branches import ranges_of

_USUAL_PF = 1e-4
_KEPT_OF_A_STAGE = 400


def solve_in_stages(
    task: Task, gives_up: Callable[[Standing], bool], first: Sequence[Learner] = (), calls: Calls | None = None
) -> Standing:
    """The `first` learners compete with the usual ones. It starts from `calls`, or else from a first design."""
    goal, probes, start = Goal(task), Probes(task), task.g.calls
    forecaster = Forecaster(task.g.dimension, task.insight, list(first), task.rng)
    follow, ranges = Following(task, forecaster), ranges_of(task.insight.inputs) if task.insight else None
    calls, stages = first_calls(task) if calls is None else calls, list[Stage]()
    pf, measured = _USUAL_PF, 1.0
    while True:
        forecast = forecaster(calls, pf, measured)
        pool = pilot_pool(forecast, calls.u[calls.failed], goal.floor, ranges, task.rng)
        plan = Plan.of(forecast, pool, goal.floor, goal.fallibility)
        total = total_of(stages, plan, pool, task)
        measured = total.pf if total.cov < WIDEST_COV else measured
        pf, is_met = goal.guess(total, plan, calls), goal.is_met(total, plan, calls) and follow.is_done
        far = probes.due(forecast, pf, calls) if is_met or _is_time_to_probe(task, plan, total) else None
        searched = follow.is_done and probes.sets_for(pf) > 0
        standing = Standing(goal, calls, stages, plan, pool, total, is_met, searched, probes.calls + follow.calls)
        standing.report()
        if far is not None:
            calls += call_model(task, far, FAR)
        elif is_met or not task.g.remaining or goal.is_futile(total, stages) or gives_up(standing):
            return standing
        else:
            count = goal.next_count(total, plan, task.g.calls - start)
            stage, new = run_stage(plan, pool, count, goal.fallibility, partial(call_model, task), task.rng)
            task.on_check(new.u, stage.mass * stage.calls)
            stages.append(stage)
            calls += _worth_keeping(new, stage)
        calls = follow(calls, pf)


def _is_time_to_probe(task: Task, plan: Plan, total: Total) -> bool:
    """Once pf is roughly known and an outlier would stand out, and before the budget is too low."""
    is_late = task.g.remaining < 2 * probe_count(task.g.dimension)
    is_known = total.cov < WIDEST_COV or (total.calls > 0 and (plan.foreseen < plan.size**2 or is_late))
    return is_known or not (plan.forecast.smooth or plan.forecast.regions)


def _worth_keeping(new: Calls, stage: Stage) -> Calls:
    """Of a large stage, a fair sample and the largest surprises: no surrogate could be fitted to all."""
    most = max(_KEPT_OF_A_STAGE, 2 * new.u.shape[1])
    surprising = most + np.argsort(-stage.terms[most:])[: most // 8]
    surprises = new[surprising[stage.terms[surprising] > 0.9 * stage.mass[surprising]]]
    return new[:most] + Calls(surprises.u, surprises.g, surprises.y, np.full(len(surprises), FOLLOWING))
