"""How stored runs are judged. A measure gives a number for a run, or None where it does not apply."""

import math
from collections.abc import Callable, Iterable, Sequence

from scipy.stats import binom

from .records import Answer, Run

Measure = Callable[[Run], float | None]
TRUSTED_SHARE = 0.93
_Z_95 = 1.96


def holds(answer: Answer) -> bool:
    """Each side of the interval is widened by the reference's own error, as independent errors add."""
    assert answer.interval is not None
    low, high = answer.interval
    centre, doubt = min(max(answer.value or low, low), high), _Z_95 * answer.truth_cov * answer.truth
    return -math.hypot(centre - low, doubt) <= answer.truth - centre <= math.hypot(high - centre, doubt)


def is_far_off(answer: Answer) -> bool:
    """By a factor of 2. A bound that holds is right, whatever value stands beside it."""
    if answer.interval and (answer.interval[0] == 0 or answer.interval[1] == 1) and holds(answer):
        return False
    return not 0.5 <= (answer.value or 0) / answer.truth <= 2


def is_excused(run: Run) -> bool:
    """No method can know of a part that none of its calls has met. That is counted by itself."""
    return run.hidden_met is False


def intervals(runs: Iterable[Run]) -> list[bool]:
    """Whether each verified interval holds."""
    return [holds(answer) for run in runs if not is_excused(run) for answer in run.answers if answer.interval]


def too_few_hold(held: Sequence[bool]) -> bool:
    """Whether they fall short of the trusted share by more than chance."""
    return bool(binom.cdf(sum(held), len(held), TRUSTED_SHARE) < 0.05)


def converged(run: Run) -> bool | None:
    return run.status == "converged" if run.must_converge else None


def held(run: Run) -> float | None:
    return sum(each) / len(each) if (each := intervals([run])) else None


def far_off(run: Run) -> bool:
    return run.status == "converged" and not is_excused(run) and any(map(is_far_off, run.answers))


def unmet(run: Run) -> bool | None:
    return None if run.hidden_met is None else not run.hidden_met


def calls(run: Run) -> int | None:
    """A run that did not converge is charged its whole budget, so that giving up gains nothing."""
    if not run.must_converge:
        return None
    return run.calls if run.status == "converged" else max(run.calls, run.max_calls)


def other_faults(run: Run) -> bool:
    return bool(run.complaints)


def failures(run: Run) -> list[str]:
    """All that is wrong with a run."""
    wrong = []
    if converged(run) is False or run.status == "crashed":
        wrong.append(run.status)
    if is_excused(run):
        wrong.append("hidden part not met")
    elif far_off(run):
        wrong.append("converged and 2× off")
    elif not all(intervals([run])):
        wrong.append("interval missed")
    return wrong + run.complaints


def values(measure: Measure, runs: Iterable[Run]) -> list[float]:
    return [value for value in map(measure, runs) if value is not None]
