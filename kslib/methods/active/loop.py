"""Fit, bound pf, call the model where the class is in doubt, and again.

Marelli and Sudret, "Adaptive designs and sparse polynomial chaos expansions for structural reliability
analysis", Section 2.3, with its Eq. 6 and 7. We depart in three ways.

- The pool is drawn by importance sampling, afresh at every step. A Monte Carlo pool needs 100/pf points.
- Steps use a small pool. The full one is drawn only to confirm that Eq. 7 holds.
- Eq. 7 is not enough. A true call must have failed, and calls in the emptiest directions must have
  left the bounds narrow: a surrogate is sure of itself wherever it has seen no sign of a failure mode.
"""

import math
from collections.abc import Callable

import numpy as np

from kslib.arrays import Array
from kslib.estimation.design import Design
from kslib.estimation.estimate import Estimate, Points, Status
from kslib.estimation.task import Task
from kslib.methods.active.enrichment import doubtful_points, failing_points, remote_points
from kslib.methods.active.options import LearningOptions
from kslib.methods.active.outcome import conclude
from kslib.methods.active.pool import Pool, Survey
from kslib.methods.active.predictor import Predictor
from kslib.sampling.designs import draw_design

_FEWEST_POINTS = 4
_MOST_FITTED_POINTS = 1000
_NEGLIGIBLE_PF = 1e-20
_SCOUTING_RADII = (6.0, 7.0, 8.0, 9.0)


def learn_actively(
    task: Task, design: Design, options: LearningOptions, fit: Callable[[Points], Predictor], initial: int
) -> Estimate:
    """`initial` is the method's own size of the initial design, used unless the options give one."""
    dimension, rng = task.g.dimension, task.rng
    if (missing := min((options.initial or initial) - len(design), design.remaining)) > 0:
        design.evaluate(draw_design(options.design, missing, dimension, rng))
    if len(design.usable().g) < _FEWEST_POINTS:
        warning = "Too few calls returned a value to fit a surrogate."
        return Estimate("not_converged" if design.remaining else "budget_exhausted", None, warnings=(warning,))

    pool, limit = Pool(dimension, rng), len(design) + options.max_added
    radii, settled_steps = iter(_SCOUTING_RADII), 0
    status: Status
    while True:
        predictor = fit(_fitted_points(design))
        survey = pool.glance(predictor)
        if settled_steps and survey.spread <= options.tolerance:
            pool.search(predictor)
            survey = pool.draw(predictor, options.samples)
        settled_steps = settled_steps + 1 if survey.spread <= options.tolerance else 0
        task.report("learning", survey.pf, survey.bounds)

        failure_seen = bool(np.any(design.g <= 0))
        count = min(options.batch or max(len(design) // 10, 2), design.remaining, limit - len(design))
        if settled_steps >= 2 and failure_seen:
            status = "converged"
        elif count == 0:
            status = "not_converged" if design.remaining else "budget_exhausted"
        elif survey.bounds[1] > _NEGLIGIBLE_PF:
            u = _next_points(predictor, survey, design, count, settled_steps > 0, rng)
            if len(u):
                design.evaluate(u)
                continue
            status = "not_converged"
        elif radius := next(radii, None):
            count = min(max(count, min(dimension, 20)), design.remaining, limit - len(design))
            design.evaluate(remote_points(design, math.hypot(radius, math.sqrt(dimension - 1)), count, rng))
            continue
        else:
            status = "not_converged" if failure_seen else "no_failure_found"
        return conclude(task, design, predictor, survey, status)


def _next_points(
    predictor: Predictor, survey: Survey, design: Design, count: int, settled: bool, rng: np.random.Generator
) -> Array:
    if settled and np.any(design.g <= 0):
        d = survey.u.shape[1]
        radius = math.sqrt(np.average(np.sum(survey.u**2, axis=1), weights=survey.weights)) + 0.5
        radius += 0.7 * max(d - 2, 0) / d * math.sqrt(max(radius**2 - d, 0))
        count = min(max(count, min(d + 2, 16)), design.remaining)
        return remote_points(design, radius, count, rng)
    if settled:
        return failing_points(predictor, survey, count, rng)
    return doubtful_points(predictor, survey, design, count, rng)


def _fitted_points(design: Design) -> Points:
    """All usable calls in their order, or of a very large design those nearest to failure's boundary."""
    points = design.usable()
    rows = np.sort(np.argsort(np.abs(points.g), kind="stable")[:_MOST_FITTED_POINTS])
    return Points(points.u[rows], points.g[rows])
