"""Learn, check, and learn again from the check."""

from collections.abc import Callable
from dataclasses import replace

from kslib.methods.design import Design
from kslib.methods.estimate import Estimate
from kslib.methods.task import Task

Learner = Callable[[Design], Estimate]
"""Adds calls to a design until its surrogate has settled, and returns that surrogate's estimate.

It starts from the calls that the design already holds, stays within `design.remaining`, and sets
`Estimate.surrogate` whenever it could fit one, whatever its status.
"""


def solve_with_surrogate(task: Task, learn: Learner) -> Estimate:
    design = Design(task.g)
    return replace(learn(design), design=design.usable())
