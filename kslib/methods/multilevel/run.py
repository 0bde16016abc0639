"""One run from the prior to the failure domain, within the budget."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from kslib.errors import SpecError
from kslib.estimation.task import LimitState, Task
from kslib.sampling.levels import Level, Move, first_level, next_level

SMALLEST_MASS = 1e-24
MOST_LEVELS = 200
MOST_COORDINATES = 200_000_000
_SETTLED_RANGE = 1e-3

Ending = Literal["finished", "budget", "flat", "settled", "too_rare", "too_many_levels"]


@dataclass(frozen=True)
class Scheme:
    """How a method gets from one level to the next."""

    parameter_name: str
    samples: int
    level_cost: int
    finished: Callable[[Level], bool]
    advance: Callable[[Level, LimitState], Level | None]
    """None, without a call, where g is flat on the level."""


@dataclass(frozen=True)
class Run:
    last: Level
    ending: Ending


def repeating(task: Task, scheme: Scheme, moves: tuple[Move, ...]) -> Scheme:
    """The scheme that makes an earlier run's moves again.

    A run that adapts to its own points is biased by a few percent. That hides in its scatter, but not in a
    pool's. With the moves fixed beforehand it is unbiased.
    """

    def finished(level: Level) -> bool:
        return level.index == len(moves) or bool(np.all(moves[level.index].log_factor(level.g) == -np.inf))

    return replace(
        scheme, finished=finished, advance=lambda level, g: next_level(level, g, moves[level.index], task.rng)
    )


def run_levels(task: Task, scheme: Scheme, report: bool = True, kept_back: int = 0) -> Run:
    """The budget must cover the first level. Calls are `kept_back` once there is an estimate to verify."""
    if scheme.samples * task.g.dimension > MOST_COORDINATES:
        raise SpecError(
            f"method.samples: {scheme.samples:,} points of {task.g.dimension:,} inputs do not fit in memory; "
            f"use at most {MOST_COORDINATES // task.g.dimension:,}, and max_runs to pool several runs"
        )
    level = first_level(task.g, task.g.dimension, scheme.samples, task.rng)
    first_range = _relative_range(level)
    while True:
        if report:
            _report(task, level, scheme.parameter_name)
        ending = _ending(level, scheme, first_range, task.g.remaining - (kept_back if level.pf else 0))
        following = None if ending else scheme.advance(level, task.g)
        if following is None:
            return Run(level, ending or "flat")
        level = following


def _ending(level: Level, scheme: Scheme, first_range: float, remaining: int) -> Ending | None:
    if scheme.finished(level):
        return "finished"
    # Against the first level too, as g may be nearly constant there and fall steeply further out.
    if level.index >= 2 and _relative_range(level) < _SETTLED_RANGE * min(first_range, 1.0):
        return "settled"
    if level.log_mass < math.log(SMALLEST_MASS):
        return "too_rare"
    if level.index >= MOST_LEVELS:
        return "too_many_levels"
    return "budget" if scheme.level_cost > remaining else None


def _relative_range(level: Level) -> float:
    """The range of g over its distance from failure: tiny once the points sit in a minimum above zero."""
    finite = level.g[np.isfinite(level.g)]
    if len(finite) == 0 or level.g.min() <= 0:
        return math.inf
    return float(finite.max()) / float(finite.min()) - 1


def _report(task: Task, level: Level, parameter_name: str) -> None:
    moved = {parameter_name: level.parameter, "acceptance": level.acceptance} if level.index else {}
    task.report(
        "level",
        level.pf or None,
        interval=None,
        level=level.index,
        probability=math.exp(level.log_mass),
        failed_share=float(np.mean(level.g <= 0)),
        **{name: value if math.isfinite(value) else None for name, value in moved.items()},
    )
