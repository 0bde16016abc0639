"""The probability of failure regions that another estimate leaves out, by importance sampling around each."""

import math
from dataclasses import dataclass, replace

import numpy as np

from kslib.arrays import Array, Classifier, Function, Mask
from kslib.sampling.mixture import Mixture, capped, effective_size

FIRST_DRAWS = 24  # for each region
# A few uneven weights are mostly too light, and so is their scatter. These make up for it until they are many.
_IMAGINED_TYPICAL = 16
_IMAGINED_HEAVY = 4
_HEAVY = 10.0  # times the weight at a centre, unless the other estimate has taken that in
_USUAL_HIT_RATE = 0.1
_NEARER = 0.75  # than its centre, a region may reach towards the origin
_NEARER_SHARE = 0.3


@dataclass(frozen=True)
class Domain:
    """The points at which a cheap function is at most zero."""

    margin: Function

    def __call__(self, u: Array) -> Mask:
        return self.margin(u) <= 0

    def __or__(self, other: "Domain") -> "Domain":
        return Domain(lambda u: np.minimum(self.margin(u), other.margin(u)))


NOWHERE = Domain(lambda u: np.ones(len(u)))


def belongs(u: Array, centres: list[Array]) -> Mask:
    """Whether each point lies in the half-space of one of the regions."""
    means = np.reshape(centres, (-1, u.shape[1]))
    return (u @ means.T >= _NEARER * np.sum(means**2, axis=1)).any(axis=1)


def beside(centres: list[Array]) -> Domain:
    """All that is clear of the regions: less than halfway to each centre."""
    means = np.array(centres)
    return Domain(lambda u: (u @ means.T - np.sum(means**2, axis=1) / 2).max(axis=1))


def centre_behind(nearest: Array) -> Array:
    """The centre for a region whose nearest point is known: that point is then the heavy one."""
    return nearest * np.sqrt(1 + 2 * np.log(_HEAVY) / max(float(nearest @ nearest), 1.0))


@dataclass(frozen=True)
class Variance:
    seen: float
    """Falls as 1/n."""
    imagined: float
    """For the few hits that a sample can lack by chance; falls as 1/n²."""

    @property
    def total(self) -> float:
        return self.seen + self.imagined

    def growth_for(self, allowed: float) -> float:
        """The factor by which the sample must grow for its variance to come down to `allowed`."""
        if allowed <= 0:
            return math.inf if self.total else 0.0
        seen, imagined = self.seen / allowed, self.imagined / allowed
        return (seen + math.hypot(seen, 2 * math.sqrt(imagined))) / 2


class RegionSample:
    """Points that are `known` belong to the other estimate, and cost no call.

    Each batch is centred on the failures before it, so every term is unbiased. `earlier` failures add nothing to
    pf, but show how heavy a hit can be.
    """

    def __init__(
        self, g: Function, centres: list[Array], known: Classifier, earlier: Array, rng: np.random.Generator
    ) -> None:
        self._g, self._known, self._rng = g, known, rng
        self._earlier = earlier[~known(earlier)] if len(earlier) else earlier
        self._first = self.means = np.array(centres)
        self.draws = self.calls = 0
        self.failures: Array = self._first[:0]
        self._weights: Array = np.empty(0)

    def extend(self, count: int) -> None:
        u, masses = self._mixture().sample(count, self._rng)
        known = self._known(u)
        failed = np.zeros(count, dtype=bool)
        if not known.all():
            failed[~known] = self._g(u[~known]) <= 0
        self.draws += count
        self.calls += int(np.sum(~known))
        self.failures = np.vstack([self.failures, u[failed]])
        self._weights = np.append(self._weights, count * masses[failed])
        self._recentre()

    @property
    def masses(self) -> Array:
        """The probability that each failure stands for."""
        return self._weights / max(self.draws, 1)

    @property
    def pf(self) -> float:
        return float(self.masses.sum())

    def variance(self) -> Variance:
        """A region that few draws have met is not empty: heavy failures short of its centre are imagined."""
        masses, draws = self.masses, max(self.draws, 1)
        typical = float(masses @ masses) / self.pf if self.pf else 0.0
        heavy = float(self._central_weights @ np.where(self._known(self.means), 1, _HEAVY)) / draws
        seen = float(masses @ masses) * (1 - effective_size(masses) / draws)
        shown = float(self._mixture().weights(self._earlier).max()) / draws if len(self._earlier) else 0.0
        bulk = min((len(masses) + 2) / (_USUAL_HIT_RATE * self.calls + 2), 1.0)  # a sliver has little to hide
        imagined = max(_IMAGINED_TYPICAL * typical**2, _IMAGINED_HEAVY * bulk * heavy**2, shown**2)
        return Variance(seen, imagined)

    def _mixture(self) -> Mixture:
        masses = np.bincount(self._nearest(self.failures), self._weights, len(self.means)) + self._central_weights
        shares = (np.sqrt(masses) / np.sqrt(masses).sum() + 1 / len(masses)) / 2
        at_centres = Mixture(self.means, np.ones_like(self.means), shares)
        # The heaviest failures lie short of a centre, most of all in a corner.
        return at_centres.blended(replace(at_centres, means=_NEARER * self.means), _NEARER_SHARE)

    @property
    def _central_weights(self) -> Array:
        return np.asarray(np.exp(-np.sum(self.means**2, axis=1) / 2))

    def _nearest(self, u: Array) -> Array:
        return (u @ self._first.T - np.sum(self._first**2, axis=1) / 2).argmax(axis=1)

    def _recentre(self) -> None:
        """A first centre is worth about as many failures as there are inputs."""
        nearest, worth = self._nearest(self.failures), self._first.shape[1]
        self.means = self._first.copy()
        for region in np.unique(nearest):
            weights = capped(self._weights[nearest == region])
            if (size := effective_size(weights)) > 0:
                mean = np.average(self.failures[nearest == region], axis=0, weights=weights)
                self.means[region] += size / (size + worth) * (mean - self._first[region])
