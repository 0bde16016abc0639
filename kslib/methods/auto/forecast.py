"""What sampling the true model is likely to cost, told before it begins so that a user can stop."""

import math

from kslib.estimation.task import Task

USUAL_PF = 1e-4
"""Stands for a pf of which nothing is known."""
_OVERRUN = 3.0
_UNITS = (("days", 86400), ("hours", 3600), ("minutes", 60), ("seconds", 1))


def calls_of_subset(task: Task, pf: float | None) -> float:
    """A level keeps a tenth of its points, and their correlation about triples its variance."""
    levels = max(-math.log10(pf or USUAL_PF), 1.0)
    return 27 * (levels / task.target_cov) ** 2


def calls_of_importance_sampling(task: Task) -> float:
    """The relative variance of a draw grows with the inputs that its density must be fitted in."""
    return (10 + min(task.g.dimension, 100)) / task.target_cov**2


def calls_of_tangents(task: Task) -> float:
    """Some dozens of gradients, a few runs of subset simulation, and the draws."""
    return 80 * task.g.dimension + 8000 + 30 / task.target_cov**2


def announce(task: Task, choice: str, calls: float) -> None:
    task.note(f"chose {choice}. It is likely to take about {_cost(task, calls)}")


class Overrun:
    """Tells again once a sample's own scatter shows that it will take several times what was last told."""

    def __init__(self, task: Task, calls: float) -> None:
        self._task, self._start, self._told = task, task.g.calls, calls

    def watch(self, cov: float) -> None:
        task, spent = self._task, self._task.g.calls - self._start
        if (
            spent > self._told
            and math.isfinite(needed := spent * (cov / task.target_cov) ** 2)
            and needed > _OVERRUN * self._told
        ):
            self._told = needed
            task.note(f"the sample scatters more than expected, so it may take about {_cost(task, needed - spent)}")


def _cost(task: Task, calls: float) -> str:
    calls = float(f"{calls:.1g}")
    text = f"{calls:,.0f} more calls"
    if seconds := calls * task.call_seconds():
        name, unit = next((pair for pair in _UNITS if seconds >= 2 * pair[1]), _UNITS[-1])
        text += f", or {max(seconds / unit, 2):,.0f} {name} at the model's pace so far"
    if calls > task.g.remaining:
        text += f"; max_calls leaves {task.g.remaining:,}, so expect a wider interval, or none"
    return text
