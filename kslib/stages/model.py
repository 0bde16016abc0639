"""The true model as the loop calls it, and the calls that it starts from."""

import math

import numpy as np

from kslib.arrays import Array
from kslib.estimation.earlier import Earlier, most_learned
from kslib.estimation.task import Task
from kslib.forecasts.calls import DRAWN, FAR, USUAL_BETA, Calls, are_plausible
from kslib.sampling.designs import ball
from kslib.structure.branches import at_untried_values, over_all_steps

_SPARE_CALLS, _LARGEST_FIRST_DESIGN = 8, 32


def call_model(task: Task, u: Array, kind: int = DRAWN) -> Calls:
    """At as many of the points as the budget allows."""
    u, respond = u[: task.g.remaining], task.insight and task.insight.respond
    g, y = respond(task.g, u) if respond and len(u) else (task.g(u) if len(u) else np.empty(0), None)
    return Calls.of(u, g, y, np.full(len(u), kind))


def first_calls(task: Task) -> Calls:
    """The earlier calls, and what they lack of a first design. That reaches the tails, and each listed value."""
    dimension, rng = task.g.dimension, task.rng
    calls = earlier_calls(task, task.earlier) if task.earlier else call_model(task, np.empty((0, dimension)))
    wanted = max(min(dimension + _SPARE_CALLS, _LARGEST_FIRST_DESIGN), task.batch or 0)
    u = ball(max(wanted - len(calls), 0), dimension, rng, math.sqrt(dimension + USUAL_BETA**2))
    if task.insight and task.insight.inputs.stepped:
        u = over_all_steps(task.insight.inputs, u, rng) if len(u) else u
        u = np.vstack([u, at_untried_values(task.insight.inputs, np.vstack([calls.u, u]), None, rng)])
    return calls + call_model(task, u)


def earlier_calls(task: Task, earlier: Earlier) -> Calls:
    """Of very many, the first ones, and those nearest to g = 0."""
    most = 5 * most_learned(task.g.dimension)
    order = np.r_[np.arange(min(most // 2, len(earlier.g))), np.argsort(np.abs(earlier.g), kind="stable")]
    rows = np.sort(order[np.sort(np.unique(order, return_index=True)[1])][:most])
    u, g = earlier.u[rows], earlier.g[rows]
    outputs = {name: part[rows] for name, part in earlier.outputs.items()}
    y = task.insight.recall(u, g, outputs) if task.insight else None
    return known_calls(u, g, y)


def known_calls(u: Array, g: Array, y: Array | None = None) -> Calls:
    """Made elsewhere, so that only their place tells which were probes."""
    return Calls.of(u, g, y, np.where(are_plausible(u, USUAL_BETA), DRAWN, FAR))
