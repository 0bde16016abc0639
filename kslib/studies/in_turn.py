"""Solving the questions of one family, each from the calls of those before it."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from kslib.studies.question import Answer, Question

FREE_CALLS = 10_000_000
"""A budget for a formula, whose calls cost nothing."""


def solve_family(questions: Sequence[Question], finest: float = 1.0) -> Iterator[tuple[Question, Answer]]:
    """Those that have one budget get equal shares of what is left of it. For `finest`, see `Task`."""
    waiting = Counter(id(question.account) for question in questions)
    for question in questions:
        yield question, question.solve(1 / waiting[id(question.account)], finest)
        waiting[id(question.account)] -= 1


def solve_checks(questions: Mapping[str, Question], finest: float = 1.0) -> dict[str, Answer]:
    """The same, by name."""
    answers = [answer for _, answer in solve_family(list(questions.values()), finest)]
    return dict(zip(questions, answers, strict=True))
