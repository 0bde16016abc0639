"""An input of whose distribution only the data are known: a mixture of all members of its family."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.special import expit, ndtr, ndtri

from kslib.arrays import Array
from kslib.inputs.building import Description, modified
from kslib.inputs.discrete import Discrete
from kslib.inputs.distributions import finite_exp
from kslib.inputs.inference.family import LARGEST, Counts
from kslib.inputs.inference.fit import quietly
from kslib.inputs.inference.posterior import REACH, Posterior
from kslib.inputs.marginal import LARGEST_U, Marginal, from_tails
from kslib.inputs.modified import Occasional
from kslib.inputs.parameters import OutOfRange

_FIRST_POINTS = np.linspace(-24, 24, 13)
_WIDEST_GAP = 0.3  # between the standard normals of two points of the table
_MOST_HALVINGS = 16
_FINE_SCORES = np.linspace(-REACH, REACH, 8501)
_NO_MOMENT = 1e-3  # the share of it that lies in the last standard deviation of the table
_SHARED_BOUND = 1e-9
_MOST_COUNTS = 20_000


@dataclass(frozen=True, eq=False)
class Predictive:
    """The `description` truncates each member and takes its extreme, so that all copies share the parameters."""

    posterior: Posterior
    description: Description

    @property
    def dimension(self) -> int:
        return self.posterior.dimension

    def given(self, u: Array) -> Marginal:
        """A member for each row of standard normals (n, dimension)."""
        return self._members(self.posterior.coordinates_at(u), self.description)

    @cached_property
    def marginal(self) -> Marginal:
        """Of one value. Raises ValueError."""
        coordinates, weights = self.posterior.nodes
        with quietly():
            members = self._members(coordinates, self.description)
            if isinstance(self.posterior.family, Counts):
                return _mixed_counts(members, weights)
            present = {key: value for key, value in self.description.items() if key != "occurs"}
            central = self._members(self.posterior.centre[None], present)
            axis = _Axis.of(self._members(coordinates, present), weights, central)
            return _mixed(members, weights, axis)

    def _members(self, coordinates: Array, description: Description) -> Marginal:
        """The central member stands in for any that is no distribution, or has nothing in a truncated range."""
        family, centre = self.posterior.family, self.posterior.centre
        with np.errstate(all="ignore"):
            wrong = np.isnan(family.members(coordinates).to_standard(family.sample.x[:1]))
            try:
                return modified(family.members(np.where(wrong, centre, coordinates)), description)
            except OutOfRange as error:
                return modified(family.members(np.where(wrong | error.where, centre, coordinates)), description)


@dataclass(frozen=True)
class _Axis:
    """A range as the whole line, on which both light and heavy tails are smooth functions of their rank."""

    lower: float
    upper: float
    centre: float = 0.0
    unit: float = 1.0

    @classmethod
    def of(cls, members: Marginal, weights: Array, central: Marginal) -> "_Axis":
        """An end that moves with the parameters is no end of the mixture."""
        ends = []
        for side, each in zip((-1, 1), members.bounds, strict=True):
            outermost = side * np.max(side * each)
            ends.append(outermost if weights @ np.ravel(each == outermost) > _SHARED_BOUND else side * math.inf)
        low, middle, high = cls(*ends).unbounded(central.to_physical(np.array([-1.0, 0.0, 1.0]))[0])
        return cls(ends[0], ends[1], middle, (high - low) / 2)

    def unbounded(self, x: Array) -> Array:
        if math.isinf(self.lower) and math.isinf(self.upper):
            return x
        below, above = (1.0 if math.isinf(end) else np.abs(x - end) for end in (self.lower, self.upper))
        return np.log(below) - np.log(above)

    def place(self, x: Array) -> Array:
        return np.arcsinh((self.unbounded(x) - self.centre) / self.unit)

    def value(self, place: Array) -> Array:
        w: Array = self.centre + self.unit * np.sinh(np.clip(place, -300, 300))
        if math.isinf(self.upper):
            w = w if math.isinf(self.lower) else self.lower + finite_exp(w)
        elif math.isinf(self.lower):
            w = self.upper - finite_exp(-w)
        else:
            w = self.lower + (self.upper - self.lower) * expit(w)
        return np.clip(w, -LARGEST, LARGEST)


@dataclass(frozen=True, eq=False)
class _Tabulated(Marginal):
    axis: _Axis
    scores: Array
    places: Array

    @property
    def bounds(self) -> tuple[float, float]:
        return self.axis.lower, self.axis.upper

    def to_physical(self, u: Array) -> Array:
        return self.axis.value(np.interp(u, self.scores, self.places))

    def _to_standard(self, x: Array) -> Array:
        return np.interp(self.axis.place(x), self.places, self.scores, left=-np.inf, right=np.inf)

    def moments(self) -> tuple[float, float]:
        """Few data make tails so heavy that these may not exist."""
        x, weights = self.to_physical(_FINE_SCORES), np.exp(-(_FINE_SCORES**2) / 2)
        outer, mean = np.abs(_FINE_SCORES) > REACH - 1, float(np.average(x, weights=weights))
        sizes = [weights * np.abs(x - mean) ** power / weights.sum() for power in (1, 2)]
        has_mean, has_std = (size[outer].sum() < _NO_MOMENT * size.sum() and x[-1] < LARGEST for size in sizes)
        return mean if has_mean else math.inf, math.sqrt(sizes[1].sum()) if has_std else math.inf


def _tails(u: Array, weights: Array) -> tuple[Array, Array]:
    """The mixture's probabilities below and above points, from each member's standard normals there."""
    return weights @ np.nan_to_num(ndtr(u)), weights @ np.nan_to_num(ndtr(-u))


def _mixed(members: Marginal, weights: Array, axis: _Axis) -> Marginal:
    """A step at 0, of an input that is often absent, is kept out of the table."""
    start, end = members.step(np.zeros(1))
    present = min(float((_tails(start, weights)[0] + _tails(end, weights)[1])[0]), 1.0) if members.has_steps else 1

    def scores_at(places: Array) -> Array:
        x = axis.value(places)
        below, above = _tails(members.step(x)[1], weights)
        below, above = below - (1 - present) * (x >= 0), above - (1 - present) * (x < 0)
        return np.clip(from_tails(*np.clip([below, above], 0, present) / present), -LARGEST_U, LARGEST_U)

    places, scores = _FIRST_POINTS, scores_at(_FIRST_POINTS)
    for _ in range(_MOST_HALVINGS):
        if len(gaps := np.flatnonzero(np.diff(np.clip(scores, -REACH - 1, REACH + 1)) > _WIDEST_GAP)):
            middles = (places[gaps] + places[gaps + 1]) / 2
            places, scores = np.insert(places, gaps + 1, middles), np.insert(scores, gaps + 1, scores_at(middles))
    # Next to an end, or to the step, rounding hides the last of a tail.
    rising = (np.abs(scores) <= REACH + 1) & (scores > np.maximum.accumulate(np.append(-np.inf, scores[:-1])))
    rising[:-1] &= np.diff(scores) > 0
    places, scores = places[rising], scores[rising]
    if len(scores) < REACH / _WIDEST_GAP:
        raise ValueError("its tails are too heavy to compute with; give some of its parameters, or more data")
    fine = _FINE_SCORES[(scores[0] <= _FINE_SCORES) & (scores[-1] >= _FINE_SCORES)]
    places, inner = PchipInterpolator(scores, places)(fine), len(fine) // 20
    slopes = (places[[inner, -1]] - places[[0, -1 - inner]]) / (fine[inner] - fine[0])
    first, last = places[[0, -1]] + slopes * (np.array([-LARGEST_U, LARGEST_U]) - fine[[0, -1]])
    table = _Tabulated(axis, np.r_[-LARGEST_U, fine, LARGEST_U], np.r_[first, places, last])
    return Occasional(table, present) if present < 1 else table


def _mixed_counts(members: Marginal, weights: Array) -> Marginal:
    reach = np.maximum(-ndtri(np.minimum(ndtr(-REACH) / weights, 0.5)), 0)[:, None]
    least, most = members.to_physical(-reach).min(), members.to_physical(reach).max()
    if most - least > _MOST_COUNTS:
        raise ValueError(f"it can take over {_MOST_COUNTS:,} counts; fit a continuous family")
    counts = np.arange(least, most + 1)
    below, above = _tails(members.step(np.append(least - 1, counts))[1], weights)
    return Discrete(counts, np.where(below[1:] < 0.5, np.diff(below), -np.diff(above)))
