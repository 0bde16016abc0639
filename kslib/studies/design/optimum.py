"""The cheapest design on the surrogates.

A requirement holds where the quantile of g at its probability is positive. Unlike pf, that is smooth in the
design, and has a slope however safe the design is: Moustapha, Sudret, Bourinet and Guillaume, "Quantile-based
optimization under uncertainties using adaptive Kriging surrogate models". It is taken on one importance sample,
which is drawn again as the design moves, so that SciPy's SLSQP sees no noise.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from kslib.arrays import Array, Mask
from kslib.sampling.tail import Tail
from kslib.studies.design.limits import Limit
from kslib.studies.design.space import DesignSpace

_MOST_MOVES = 6
STANDS_STILL = 0.02  # in t
_STEP = 2e-3
_INSIDE = 1e-7  # of a condition's scatter
_NEARLY = 2e-3  # in β
_LOWEST_BETA = -3.0
_SCREENED, _OTHER_STARTS = 48, 2

Margins = Callable[[Array], Array]


@dataclass(frozen=True)
class Optimum:
    t: Array
    cost: float
    shortfalls: Array
    """In β, of each check. All are 0 where a design meets them all."""
    tails: list[Tail]
    margins: Array
    """In β, roughly: how far each check is clear."""

    @property
    def falls_short(self) -> bool:
        return bool(self.shortfalls.any())

    @property
    def rank(self) -> tuple[int, int, float]:
        return int((self.shortfalls > 0).sum()), round(self.shortfalls.max() / (10 * _NEARLY)), self.cost


def allowed_design(space: DesignSpace) -> Array:
    """One within the conditions, near the middle. Raises SpecError if there is none."""
    if len(allowed := space.scattered[space.allows(space.scattered)]):
        return allowed[np.linalg.norm(allowed, axis=1).argmin()]
    for start in space.scattered[np.argsort(-space.margins(space.scattered).min(axis=1))[:5]]:
        t = _least_violation(space, lambda t: space.margins(t[None])[0], start, least=-1.0, conditions=False)
        if space.allows(t[None])[0]:
            return t
    raise space.spec.error(("design", "subject_to"), "no design within the bounds of `vary` meets all of these")


class Optimiser:
    """It calls `on_work` for each design that it tries."""

    def __init__(
        self, space: DesignSpace, limits: Sequence[Limit], rng: np.random.Generator, on_work: Callable[[], None]
    ) -> None:
        self._space, self._limits, self._rng, self._on_work = space, limits, rng, on_work
        self._cost_scale = float(np.std(space.cost(space.scattered))) + 1e-300

    def near(self, t: Array, shortfalls: Array | float, samples: int) -> Optimum:
        most = np.array([limit.beta for limit in self._limits]) - _LOWEST_BETA
        lacks: Array = np.zeros(len(most)) + shortfalls
        for _ in range(_MOST_MOVES):
            tails = self._tails(t, lacks, samples)
            margins, before, lacked = self._margins(t, tails, lacks), t, lacks
            if lacked.any() or margins(t).min() < 0:
                t = _nearest_to_meeting(self._space, margins, t)
            lacks = _lacks(margins(t))
            t, lacks = self._cheapest(margins, t, lacks + _INSIDE * (lacks > 0)), np.minimum(lacks, most)
            if max(np.abs(t - before).max(), np.abs(lacks - lacked).max()) < STANDS_STILL:
                break
        return Optimum(t, float(self._space.cost(t[None])[0]), lacks, tails, margins(t))

    def anywhere(self, best: Optimum, samples: int) -> Optimum:
        """From other starts too, since the designs that meet the requirements may lie in several parts."""
        designs, worst = self._screened(best)
        order = np.lexsort([self._space.cost(designs), np.maximum(-worst, 0)])
        others = [self.near(start, 0.0, samples) for start in designs[order[:_OTHER_STARTS]]]
        other = min(others, key=lambda optimum: optimum.rank, default=best)
        moved = np.abs(other.t - best.t).max() > STANDS_STILL
        gains = other.rank < (*best.rank[:2], best.cost - _NEARLY * self._cost_scale)
        return other if moved and gains else best

    def rivals(self, best: Optimum, count: int) -> Array:
        """Designs that would be better, if the surrogates were a little wrong there."""
        designs, worst = self._screened(best)
        cheaper = (self._space.cost(designs) < best.cost) | best.falls_short
        return designs[cheaper][np.argsort(-worst[cheaper])[:count]]

    def _screened(self, best: Optimum) -> tuple[Array, Array]:
        designs = self._rng.uniform(-1.2, 1.2, (8 * _SCREENED, len(best.t))).clip(-1, 1)
        designs = designs[self._space.allows(designs)][:_SCREENED]
        margins = self._margins(best.t, self._tails(best.t, best.shortfalls, 512), best.shortfalls)
        return designs, np.array([(margins(t) + best.shortfalls).min() for t in designs])

    def _tails(self, t: Array, shortfalls: Array, samples: int) -> list[Tail]:
        lift = self._space.lift_near(t)
        return [
            limit.tail(lift, t, _aim(limit, shortfall), samples, self._rng)
            for limit, shortfall in zip(self._limits, shortfalls, strict=True)
        ]

    def _margins(self, t: Array, tails: list[Tail], shortfalls: Array) -> Margins:
        lift, known = self._space.lift_near(t), dict[bytes, Array]()
        parts = list(zip(self._limits, tails, map(_aim, self._limits, shortfalls), strict=True))
        slopes = np.array([tail.slope(beta) for _, tail, beta in parts])

        def margins(t: Array) -> Array:
            if (key := t.tobytes()) not in known:
                self._on_work()
                levels = [tail.level(beta, limit.surrogate(lift(t, tail.u))) for limit, tail, beta in parts]
                # Far from the limit only the sign and the trend hold.
                known[key] = np.arcsinh(levels / slopes) - shortfalls
            return known[key]

        return margins

    def _cheapest(self, margins: Margins, start: Array, slack: Array) -> Array:
        space = self._space

        def constraints(t: Array) -> Array:
            return np.append(margins(t) + slack, space.margins(t[None])[0] - _INSIDE)

        t = _solve(lambda t: space.cost(t[None])[0] / self._cost_scale, constraints, start, [(-1, 1)] * len(start))
        worse = constraints(t).min() < min(constraints(start).min(), 0) - 10 * _NEARLY
        return start if worse else _within(space, t, start)


def _aim(limit: Limit, shortfall: float) -> float:
    return max(limit.beta - shortfall, _LOWEST_BETA)


def _lacks(margins: Array) -> Array:
    return np.where(margins < -_NEARLY, -margins, 0.0)


def _nearest_to_meeting(space: DesignSpace, margins: Margins, start: Array) -> Array:
    """A check that no design meets comes last, so that it takes nothing from one that can be met."""
    t = _least_violation(space, margins, start)
    if not _lacks(margins(t)).any() or len(margins(t)) == 1:
        return t
    each = np.eye(len(margins(t)), dtype=bool)

    def improved(t: Array, raised: Mask, held: Mask) -> Array:
        """The checks that are `held` lack no more than they do now."""
        floors = np.minimum(margins(t), 0)[held]
        return _least_violation(space, lambda t: margins(t)[raised], t, lambda t: margins(t)[held] - floors)

    hopeless = np.array([_lacks(margins(improved(t, one, one & ~one)))[one].any() for one in each])
    done = np.zeros_like(hopeless)
    for group in filter(np.any, (~hopeless, hopeless)):
        t, done = improved(t, group, done), done | group
        for check in np.argsort(-margins(t)):  # the worst of a group need not hold back the rest
            if group[check] and margins(t)[check] < 0:
                t = improved(t, each[check], done & ~each[check])
    return t


def _least_violation(
    space: DesignSpace,
    margins: Margins,
    start: Array,
    kept: Margins = lambda _: np.empty(0),
    least: float = 0.0,
    conditions: bool = True,
) -> Array:
    """The design at which the worst margin lacks the least, down to `least`, while those `kept` stay positive."""

    def constraints(both: Array) -> Array:
        t = both[:-1]
        stated = space.margins(t[None])[0] - _INSIDE if conditions else []
        return np.concatenate([margins(t) + both[-1], kept(t), stated])

    first = np.append(start, max(-margins(start).min(), least))
    t = _solve(lambda both: both[-1], constraints, first, [*[(-1, 1)] * len(start), (least, None)])[:-1]
    t = _within(space, t, start) if conditions else t
    return t if margins(t).min() >= margins(start).min() and not _lacks(kept(t)).any() else start


def _solve(
    cost: Callable[[Array], float], constraints: Callable[[Array], Array], start: Array, bounds: list
) -> Array:
    options = {"eps": _STEP, "ftol": 1e-5, "maxiter": 25}
    found = minimize(
        cost,
        start,
        method="SLSQP",
        bounds=bounds,
        constraints={"type": "ineq", "fun": constraints},
        options=options,
    )
    return found.x if np.isfinite(found.x).all() else start


def _within(space: DesignSpace, t: Array, inside: Array) -> Array:
    """t, or as near to it as the conditions allow on the way from a design `inside` them."""
    way = t.clip(-1, 1) + np.append(0, np.logspace(-7, 0, 30))[:, None] * (inside - t.clip(-1, 1))
    return way[np.append(space.allows(way[:-1]), True).argmax()]
