"""What a result means for the exit code."""

from collections.abc import Iterable

from kslib import CallsPending, ModelError, Result, SpecError
from kslib.questions.verdict import is_settled

REQUIREMENT_MISSED, NOT_CONVERGED = 1, 4
_WORST_FIRST = (
    SpecError.exit_code,
    ModelError.exit_code,
    CallsPending.exit_code,
    NOT_CONVERGED,
    REQUIREMENT_MISSED,
    0,
)


def exit_code(result: Result) -> int:
    if not is_settled(result):
        return NOT_CONVERGED
    return REQUIREMENT_MISSED if result.requirement and not result.requirement["met"] else 0


def worst(codes: Iterable[int]) -> int:
    return min(codes, key=_WORST_FIRST.index)
