"""The limit state of the modes in place of G. It fails at the same points, and keeps each call's responses."""

import math
from dataclasses import replace

import numpy as np

from kslib.arrays import Array
from kslib.estimation.design import ExperimentalDesign
from kslib.estimation.earlier import Earlier
from kslib.estimation.estimate import Points
from kslib.estimation.relay import Relay
from kslib.estimation.task import LimitState, Task
from kslib.expressions.syntax import nodes_in
from kslib.expressions.trees import is_switch
from kslib.learning.responses import KRIGING_INPUTS
from kslib.learning.system import SystemFitter, without_ties
from kslib.methods.auto.by_modes import ByModes
from kslib.methods.auto.choice import MOST_FITTED_INPUTS
from kslib.methods.auto.early import SPARE_CALLS, may_decide_early
from kslib.methods.small_design import FIRST_CALLS
from kslib.sampling.designs import ball
from kslib.structure.anatomy import Insight
from kslib.structure.branches import over_all_steps
from kslib.structure.modes import Modes

_BATCH_NUMBERS = 2**24
_SPARE_CALLS = 10  # beyond what a plane needs


def look_inside(task: Task) -> tuple[Task, ExperimentalDesign, ByModes | None]:
    """Where the spec shows responses, draws a first design, and learns by modes if that promises a gain."""
    design, insight, dimension = ExperimentalDesign(task.g, task.on_check), task.insight, task.g.dimension
    if insight is None or insight.respond is None:
        return task, design, None
    reads, earlier = len(insight.reads), task.earlier
    spare = SPARE_CALLS if may_decide_early(task) else min(reads, KRIGING_INPUTS) + _SPARE_CALLS
    count = max(reads + spare, task.batch or 0)
    u, g, y = _earlier_responses(task, insight)
    if earlier and y is None and not _hides_modes(insight):
        return task, design, None
    known = int(np.isfinite(y).all(axis=1).sum()) if y is not None else 0
    if 2 * (count - known) > task.g.remaining or dimension > MOST_FITTED_INPUTS:
        return task, design, None
    radius, first = math.sqrt(dimension * (1 + 23 / max(reads, min(dimension, 8)))), len(u)
    # In many inputs, a few calls show first whether the rest are needed.
    for wanted in (FIRST_CALLS, count) if reads > FIRST_CALLS else (count,):
        optional = reads > FIRST_CALLS and wanted > FIRST_CALLS
        if wanted > known and (not optional or (y is not None and _modes_worth_learning(insight, u, y, 4))):
            more = over_all_steps(insight.inputs, ball(wanted - known, dimension, task.rng, radius), task.rng)
            more_g, more_y = insight.respond(task.g, more)
            u, g, known = np.vstack([u, more]), np.append(g, more_g), wanted
            y = more_y if y is None or more_y is None else np.vstack([y, more_y])
    if y is None or not (modes := _modes_worth_learning(insight, u, y, reads + 4)):
        design.add(u[first:], g[first:])
        return task, design, None
    scaled, anatomy = ScaledLimitState(task.g, insight, modes), insight.anatomy()
    assert anatomy is not None
    values = scaled.take_in(u, g, y)
    task = replace(task, g=scaled, earlier=earlier and _rescaled(task, earlier, values[:first], y[:first]))
    design = ExperimentalDesign(scaled, task.on_check)
    design.add(u[first:], values[first:])
    fit = SystemFitter(anatomy, modes, lambda: scaled.calls_of(design))
    return task, design, ByModes(task, design, fit, task.batch)


def _earlier_responses(task: Task, insight: Insight) -> tuple[Array, Array, Array | None]:
    """The earlier calls with their responses, or none if no call has any."""
    if earlier := task.earlier:
        y = insight.recall(earlier.u, earlier.g, earlier.outputs)
        if y is not None and np.isfinite(y).all(axis=1).any():
            return earlier.u, earlier.g, y
    return np.empty((0, task.g.dimension)), np.empty(0), None


def _hides_modes(insight: Insight) -> bool:
    """Whether g alone would be much harder to learn than the responses behind it."""
    if (anatomy := insight.anatomy()) is None:
        return False
    switched = any(is_switch(node) for part in anatomy.components.values() for node in nodes_in(part))
    return switched or anatomy.layout is not None


def _rescaled(task: Task, earlier: Earlier, values: Array, y: Array) -> Earlier:
    """A call without responses keeps only its sign."""
    unfit = np.isfinite(earlier.g) & (~np.isfinite(y).all(axis=1) if len(y) else True)
    if unfit.any():
        task.note(
            f"{unfit.sum():,} earlier runs give g alone, and count only where they have failed. "
            "With a column for each response, the surrogates would learn from them"
        )
    signs = np.where(earlier.g <= 0, -np.inf, np.inf)
    return replace(earlier, g=np.where(unfit, signs, values) if len(y) else signs, unfit=unfit)


def _modes_worth_learning(insight: Insight, u: Array, y: Array, fewest_calls: int) -> Modes | None:
    anatomy, valued, reads = insight.anatomy(), np.isfinite(y).all(axis=1), len(insight.reads)
    if anatomy is None or valued.sum() < fewest_calls:
        return None
    modes = Modes(anatomy, anatomy.formula, u[valued], y[valued])
    if insight.inputs.stepped and modes.count and len(np.unique(y[valued])) > 2:
        return modes
    # One smooth margin is learnt better as a whole, unless its responses are simpler than it is.
    simpler = reads <= KRIGING_INPUTS and (reads < u.shape[1] or y.shape[1] > 1)
    return modes if modes.count > 1 or (modes.count and (simpler or y.shape[1] > reads / 2 > 1)) else None


class ScaledLimitState(Relay):
    def __init__(self, g: LimitState, insight: Insight, modes: Modes) -> None:
        super().__init__(g)
        self._insight, self._modes = insight, modes
        self._responses: dict[bytes, Array] | None = {}

    def __call__(self, u: Array) -> Array:
        assert self._insight.respond is not None
        if len(u) > self.remaining or len(u) == 0:
            return self._g(u)
        values = []
        for part in np.array_split(u, 1 + len(u) // max(_BATCH_NUMBERS // self._modes.count, 256)):
            g, y = self._insight.respond(self._g, part)
            assert y is not None
            values.append(self.take_in(part, g, y))
        return np.concatenate(values)

    def take_in(self, u: Array, g: Array, y: Array) -> Array:
        """The scaled values of calls with the responses y. The sign is always that of the true g."""
        if self._responses is not None:
            self._responses.update(zip((point.tobytes() for point in u), y, strict=True))
        sizes = np.abs(self._modes(u, y))
        sizes = without_ties(sizes) if self._insight.inputs.stepped else sizes
        return np.where(np.isfinite(g), np.where(g <= 0, -sizes, np.maximum(sizes, 1e-12)), g)

    def calls_of(self, design: ExperimentalDesign) -> tuple[Points, Array]:
        assert self._responses is not None
        return Points(design.u, design.g), np.array([self._responses[point.tobytes()] for point in design.u])

    def stop_keeping(self) -> None:
        """Before sampling, whose many calls no surrogate will learn from."""
        self._responses = None
