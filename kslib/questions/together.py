"""Solving the questions of one family: by one joint check where `auto` can, and otherwise one after another."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

import numpy as np

from kslib.arrays import Array, Indices
from kslib.errors import BudgetExhausted
from kslib.estimation.estimate import Status
from kslib.methods.auto.strategy import CHEAP_BUDGET
from kslib.questions.party import Party
from kslib.questions.precision import Precision
from kslib.questions.question import Answer, Bench, Question
from kslib.sampling.probes import probe_count
from kslib.verification.joint import JointCheck, Seat, next_draws
from kslib.verification.trial import FEWEST_CALLS
from kslib.verification.verdict import WIDEST_COV

MOST_TOGETHER = 32
"""The work of a joint check grows with the square of its questions."""
FREE_CALLS = 10 * CHEAP_BUDGET
"""With such a budget, `auto` samples a formula itself."""
_PILOT_CALLS, _PILOT_RANGE = 48, (2, 12)  # in all, and for each question
_MOST_FITS = 4
_FITS_BEFORE_LEARNING = 2


def solve_family(
    questions: Sequence[Question], precision: Precision, parties: Mapping[Question, Party] | None = None
) -> Iterator[tuple[Question, Answer]]:
    """Some questions may come with their `parties`."""
    groups: dict[str, list[Question]] = {}
    for question in filter(may_join, questions):
        groups.setdefault(question.support, []).append(question)
    left = list(questions)
    for group in groups.values() if len(questions) > 1 or parties else ():
        for part in np.array_split(np.arange(len(group)), math.ceil(len(group) / MOST_TOGETHER)):
            for question, answer in _Together([group[place] for place in part], precision).solve(parties or {}):
                left.remove(question)
                yield question, answer
    waiting = Counter(id(question.account) for question in left)
    for question in left:
        yield question, question.solve_alone(1 / waiting[id(question.account)])
        waiting[id(question.account)] -= 1


def may_join(question: Question) -> bool:
    spec = question.spec
    return spec.method.name == "auto" and spec.verify and (spec.max_calls or 0) < CHEAP_BUDGET


class _Together:
    def __init__(self, questions: list[Question], precision: Precision) -> None:
        self._questions, self._precision = questions, precision
        self._bench: Bench = questions[0].bench
        self._joint = JointCheck(self._call, self._bench.rng.spawn(1)[0])
        self._seats: dict[Seat, Party] = {}
        self._fits: Counter[Question] = Counter()

    def solve(self, given: Mapping[Question, Party]) -> Iterator[tuple[Question, Answer]]:
        """Those that the joint check can answer."""
        if self._bench.shared.count == 0 and not self._enter(self._questions[0], learns=True):
            self._fits[self._questions[0]] = _MOST_FITS
        for question in self._questions:
            if question in given:
                self._seats[self._joint.enter(given[question])] = given[question]
            elif not self._fits[question]:
                _ = self._enter(question, learns=False) or self._enter(question, learns=True)
        while (counts := self._affordable(self._wanted())) and self._has_room(sum(counts.values())):
            self._joint.extend(counts)
            self._report(counts)
        for seat, party in sorted(
            self._seats.items(), key=lambda pair: pair[1].frozen.pf
        ):  # the widest search first
            if (status := self._status(seat)) and (answer := party.answer(seat.check, status)):
                yield party.question, answer

    def _enter(self, question: Question, learns: bool) -> bool:
        self._fits[question] += 1
        sharing = sum(other.account is question.account for other in self._questions)
        with suppress(BudgetExhausted):
            if party := Party.fitted(question, learns, sharing):
                self._seats[self._joint.enter(party)] = party
                return True
        return False

    def _wanted(self) -> dict[Seat, int]:
        """A poor surrogate is fitted again first, since the calls that showed it up lie where it needs them."""
        needs = {seat: self._precision.needs(seat, party, self._seats) for seat, party in self._seats.items()}
        for seat in [seat for seat, needed in needs.items() if self._precision.is_poor(seat, needed, self._seats)]:
            question, seat.counts = self._seats.pop(seat).question, False
            if self._fits[question] < _MOST_FITS:
                self._enter(question, learns=self._fits[question] == _FITS_BEFORE_LEARNING)
        batch = max((party.task.batch or 0 for party in self._seats.values()), default=0)
        pilot = max(
            int(np.clip(_PILOT_CALLS // len(self._questions), *_PILOT_RANGE)), batch // len(self._questions)
        )
        if new := [
            seat for seat in self._seats if not seat.drawn
        ]:  # the others wait: their calls could serve these
            return dict.fromkeys(new, pilot)
        return {seat: count for seat in self._seats if (count := next_draws(seat, needs[seat]))}

    def _affordable(self, counts: dict[Seat, int]) -> dict[Seat, int]:
        """Each budget keeps back a search."""
        wanted: Counter[int] = Counter()
        for seat, count in counts.items():
            wanted[id(self._seats[seat].question.account)] += count
        allowed = {}
        for seat, count in counts.items():
            g, total = self._seats[seat].g, wanted[id(self._seats[seat].question.account)]
            allowed[seat] = min(count, count * max(g.remaining - probe_count(g.dimension), 0) // total)
        return {seat: count for seat, count in allowed.items() if count}

    def _has_room(self, count: int) -> bool:
        return all(party.g.places.has_room_for(count) for party in self._seats.values())

    def _call(self, draws: Mapping[Seat, Array]) -> Indices:
        shared, parties = self._bench.shared, [self._seats[seat] for seat in draws]
        x = [
            shared.points(party.g.inputs.to_physical(u, strict=True))
            for party, u in zip(parties, draws.values(), strict=True)
        ]
        payers = [party.question.account for party, part in zip(parties, x, strict=True) for _ in part]
        return shared.rows_at(np.vstack(x), payers)

    def _report(self, counts: Mapping[Seat, int]) -> None:
        for seat in counts:
            if not (party := self._seats[seat]).level and seat.check.worth >= FEWEST_CALLS / 2:
                party.task.report("check", seat.verdict.pf, seat.verdict.interval, surrogate_pf=party.frozen.pf)

    def _status(self, seat: Seat) -> Status | None:
        if not seat.drawn or seat.check.worth < FEWEST_CALLS or seat.verdict.cov > WIDEST_COV:
            return None
        if self._precision.needs(seat, self._seats[seat], self._seats) <= seat.check.worth:
            return "converged"
        return None if self._affordable({seat: 1}) else "budget_exhausted"
