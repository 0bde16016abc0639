"""One sample that checks the surrogates of several questions at once.

Each question draws from its own check's density, and weighs every call by the mixture of all those densities:
the balance heuristic of Veach and Guibas, "Optimally combining sampling techniques for Monte Carlo rendering". So a
call near two limit-state surfaces counts for both. A question counts only the calls since its surrogate was frozen.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from kslib.arrays import Array, Indices
from kslib.estimation.design import ExperimentalDesign
from kslib.verification.check import Check
from kslib.verification.frozen import Frozen
from kslib.verification.trial import FEWEST_CALLS
from kslib.verification.verdict import Verdict

_BAND = 0.3  # wider than a lone check's, so that neighbours overlap
_NEGLIGIBLE_SHARE = 1e-6  # of pf


class Party(Protocol):
    """A question, as far as the check needs it."""

    frozen: Frozen
    design: ExperimentalDesign

    def place(self, rows: Indices) -> tuple[Array, Array]:
        """Shared calls as points u of its space, and the log density of their physical values."""

    def judge(self, rows: Indices) -> Array:
        """Its G at them."""


class _PartOfCheck(Check):
    """Its density is the same function of u in every plan, so that others can be weighed by it."""

    def __init__(self, party: Party, seed: int, rng: np.random.Generator) -> None:
        super().__init__(party.frozen, party.design, _BAND, rng)
        self._seed = seed

    def weigh(self, kept: Indices, true: Array, masses: Array, own_calls: int) -> None:
        """Of the points of the last `masses_alone`, count those `kept`."""
        self._planned, self._planned_near = self._planned[kept], self._planned_near[kept]
        self._planned_values, self._planned_slopes = self._planned_values[kept], self._planned_slopes[kept]
        self._planned_masses = self._planned_masses[kept]
        self.true, self.elsewhere = true, np.zeros(len(kept), dtype=bool)
        ratios = masses / self._planned_masses
        self._adopted = masses, max(min(float(ratios.sum()), 1.0) ** 2 / float(ratios @ ratios), own_calls)

    def _slopes(self, pool: Array) -> Array:
        return self.frozen.slopes(pool, np.random.default_rng(self._seed))


@dataclass(eq=False)
class Seat:
    """One frozen surrogate in the joint check."""

    party: Party
    first: int
    """The draws before it, which it may have been fitted to."""
    check: _PartOfCheck
    source: _PartOfCheck
    drawn: int = 0
    counts: bool = True
    """False once it is given up. Its draws still count for the others."""
    true: dict[int, float] = field(default_factory=dict)

    @property
    def verdict(self) -> Verdict:
        return Verdict((self.check.stratum(),))

    def needs(self, target_cov: float) -> float:
        """The worth, in calls of its own, at which it will meet the target."""
        stratum = self.check.stratum()
        return max(self.check.worth * stratum.variance.growth_for((target_cov * stratum.pf) ** 2), FEWEST_CALLS)


class JointCheck:
    def __init__(self, call: Callable[[Mapping[Seat, Array]], Indices], rng: np.random.Generator) -> None:
        """`call` evaluates each seat's points in one batch, and gives their rows among the shared calls."""
        self._call, self._rng = call, rng
        self._seats: list[Seat] = []
        self._rows: Indices = np.empty(0, dtype=np.intp)
        self._drawn_by: Indices = np.empty(0, dtype=np.intp)

    def enter(self, party: Party) -> Seat:
        seed = int(self._rng.integers(2**63))
        check, source = (_PartOfCheck(party, seed, rng) for rng in self._rng.spawn(2))
        self._seats.append(seat := Seat(party, len(self._rows), check, source))
        return seat

    def extend(self, counts: Mapping[Seat, int]) -> None:
        self._rows = np.append(self._rows, self._call({s: s.source.planned(s.drawn, n) for s, n in counts.items()}))
        for seat, count in counts.items():
            seat.drawn += count
            self._drawn_by = np.append(self._drawn_by, np.full(count, self._seats.index(seat)))
        log_priors, log_densities = np.zeros((2, len(self._seats), len(self._rows)))
        for place, seat in enumerate(self._seats):
            u, log_priors[place] = seat.party.place(self._rows)
            with np.errstate(all="ignore"):  # another question's points may lie where this one has no probability
                log_densities[place] = log_priors[place] - np.log(seat.check.masses_alone(u))
        log_densities[np.isnan(log_densities)] = -np.inf
        for place, seat in enumerate(self._seats):
            if seat.counts and seat.drawn:
                sizes = np.bincount(self._drawn_by[seat.first :], minlength=len(self._seats))
                terms = log_densities[sizes > 0, seat.first :] + np.log(sizes[sizes > 0, None])
                masses = np.exp(log_priors[place, seat.first :] - np.logaddexp.reduce(terms, axis=0))
                self._weigh(seat, masses, self._drawn_by[seat.first :] == place)

    def _weigh(self, seat: Seat, masses: Array, own: np.ndarray) -> None:
        kept = np.flatnonzero(own | (masses > _NEGLIGIBLE_SHARE * seat.party.frozen.pf))
        rows = self._rows[seat.first + kept].tolist()
        if new := [row for row in dict.fromkeys(rows) if row not in seat.true]:
            seat.true.update(zip(new, seat.party.judge(np.array(new)), strict=True))
        seat.check.weigh(seat.first + kept, np.array([seat.true[row] for row in rows]), masses[kept], seat.drawn)


def next_draws(seat: Seat, needed: float) -> int:
    """Were all seats to grow alike, each one's worth would grow with its own draws. `needed` is only a forecast."""
    lacking, worth = needed - seat.check.worth, seat.check.worth
    return math.ceil(min(max(seat.drawn * lacking / worth, min(lacking, 2)), 3 * seat.drawn)) if lacking > 0 else 0
