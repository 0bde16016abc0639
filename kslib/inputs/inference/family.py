"""A family's members, in coordinates that have no unit and no bounds.

The coordinates are the free shapes and then, in place of a location and a scale, the standard normals that a member
gives to the least and the largest datum. So they are the same in any unit, and no member makes a datum impossible.
"""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import stats
from scipy.special import expit, logit, ndtri

from kslib.arrays import Array, Mask
from kslib.inputs.discrete import Binomial, Count, Poisson
from kslib.inputs.distributions import finite_exp
from kslib.inputs.inference.sample import EXACT, Sample
from kslib.inputs.marginal import Marginal, by_tail, from_tails
from kslib.normal_tails import between, log_mass, rank_between

LARGEST = 1e100
"""Of a value: its square is still finite."""
_FARTHEST_SCORE = 30.0
_LARGEST_SHAPE = 14.0  # in the logarithm. Where a family tends to another as a shape grows, this is as good
_FARTHEST_VALUE = 1e12  # in a member's own scale: from further out, the data's middle is lost in rounding
_NARROWEST = 1e-4  # of a truncated range, in standard normals: on less, all members are flat but for rounding
_NEAREST_END = 1e-9  # of the way to the median: so much lies between a datum and an end, in spite of rounding
_OUTLYING = 0.004  # of the data: with so many beyond it, no datum of a likely member is past that score
_TRIED_SHAPES = (1.0, 2.0, 0.5, 5.0, 0.1, 30.0, -0.1, -0.5, -2.0)
_MOST_STARTS = 100
_BESIDE, _SPIKE = 1e-3, 1e-2  # a share of the way to the next datum, and the fall of the log density over it
_STEP = 1e-5
_PRIOR_POINTS = 9


@dataclass(frozen=True)
class Members(Marginal):
    """A SciPy law of t = start + slope (x - anchor), with a row for each member.

    With an `origin`, the logarithm of x - origin takes the place of x, also in the density.
    """

    law: Any
    shapes: list[Array]
    start: Array
    slope: Array
    anchor: float
    origin: float | None

    @property
    def bounds(self) -> tuple[Any, Any]:
        lower, upper = self.law.support(*self.shapes)
        return self._physical(lower), self._physical(upper)

    def to_physical(self, u: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.clip(self._physical(_quantile(u + 0 * self.slope, self.law, self.shapes)), -LARGEST, LARGEST)

    def to_standard(self, x: Array) -> Array:
        with np.errstate(all="ignore"):
            return self._to_standard(np.asarray(x, dtype=float))

    def _to_standard(self, x: Array) -> Array:
        return _score(self._reduced(x), self.law, self.shapes)

    def log_density(self, x: Array) -> Array:
        return self.law.logpdf(*np.broadcast_arrays(self._reduced(x), *self.shapes)) + np.log(self.slope)

    def _reduced(self, x: Array) -> Array:
        return self.start + self.slope * (_linked(x, self.origin) - self.anchor)

    def _physical(self, t: Array) -> Array:
        y = self.anchor + (t - self.start) / self.slope
        return y if self.origin is None else self.origin + np.where(np.isinf(y), np.maximum(y, 0), finite_exp(y))


@dataclass(frozen=True)
class Continuous:
    law: Any
    held: Mapping[str, float]
    """The parameters that are given, by SciPy's names."""
    sample: Sample
    origin: float | None = None
    """See `Members`."""

    @cached_property
    def starts(self) -> Array:
        """Some shapes, each with the extreme data where as many would lie."""
        score = -ndtri(0.5 / self.sample.counts.sum())
        free = {"loc", "scale"} - self.held.keys()
        scores = [0.0, 2 * score] if len(free) == 2 else [-score if self._is_pinned_below else score] * len(free)
        shapes = np.where(self._positive, np.log(np.abs(self._valid_shapes)), np.arcsinh(self._valid_shapes))
        return np.column_stack([shapes, np.tile(scores, (len(shapes), 1))])

    def members(self, coordinates: Array) -> Members:
        own, scores = np.split(coordinates[:, :, None], [len(self._free_shapes)], axis=1)
        if "loc" not in self.held:
            own = np.clip(own, -_LARGEST_SHAPE, _LARGEST_SHAPE)
        shapes = self._with_held(np.where(self._positive[:, None], np.exp(own), np.sinh(own)))
        (first, last), ones = self._ends, np.ones((len(coordinates), 1))
        if scores.shape[1] == 2:
            half = np.logaddexp(0, scores[:, 1]) / 2
            least, most = (self._at(scores[:, 0] + side * half, shapes) for side in (-1, 1))
            least, most = self._clear_of_ends(least, most, (most - least) / (last - first), shapes)
            return Members(self.law, shapes, least, (most - least) / (last - first), first, self.origin)
        if "loc" not in self.held:
            slope, t = ones / self.held["scale"], self._at(scores[:, 0], shapes)
            least, most = self._clear_of_ends(t, t, slope, shapes)
            start, anchor = (least, first) if self._is_pinned_below else (most, last)
            return Members(self.law, shapes, start, slope, anchor, self.origin)
        location = self.held["loc"]
        if "scale" in self.held:
            return Members(self.law, shapes, 0 * ones, ones / self.held["scale"], location, self.origin)
        distance = first - location if self._is_pinned_below else max(first - location, last - location, key=abs)
        middle = _score(0 * ones, *self._guide(shapes))
        side = between(middle, np.inf, scores[:, 0]) if distance > 0 else between(-np.inf, middle, scores[:, 0])
        t = self._at(side, shapes)
        least, most = self._clear_of_ends(t, t, t / distance, shapes)
        slope = (least if self._is_pinned_below else most if distance > 0 else t) / distance
        return Members(self.law, shapes, 0 * ones, slope, location, self.origin)

    def parameters(self, coordinates: Array) -> dict[str, float]:
        """Of one member, by SciPy's names."""
        member = self.members(coordinates[None])
        values = [*member.shapes, member.anchor - member.start / member.slope, 1 / member.slope]
        names = [*self._shape_names, "loc", "scale"]
        return {name: self.held.get(name, value.item()) for name, value in zip(names, values, strict=True)}

    def pole_at(self, coordinates: Array, sample: Sample) -> float | None:
        """A datum on which this member's density has a spike, or a cliff that only a boundless shape can make."""
        member, values = self.members(coordinates[None]), np.unique(sample.x)
        gaps = np.diff(values, prepend=-np.inf, append=np.inf)
        steps = _BESIDE * np.minimum(gaps[:-1], gaps[1:])
        at, *beside = (member.log_density(values + side * steps)[0] for side in (0, -1, 1))
        is_boundless = np.any(np.abs(coordinates[: len(self._free_shapes)]) > _LARGEST_SHAPE / 2)
        spikes = (at > np.maximum(*beside) + _SPIKE) | (is_boundless & (at > np.minimum(*beside) + 1))
        spikes &= np.isin(values, sample.x[sample.sides == EXACT])
        if "loc" in self.held:  # an end that cannot move may have a datum next to it
            spikes &= (np.abs(values - self.held["loc"]) > steps) & ("scale" not in self.held)
        return values[spikes][0] if spikes.any() else None

    def log_prior(self, coordinates: Array) -> Array:
        """The volume by which the data move with the parameters, if each datum keeps its rank.

        Hannig, Iyer, Lai and Lee, "Generalized fiducial inference: a review and new results". It does not depend
        on the coordinates. For a location and a scale it is 1 / scale, whose predictive quantiles are exceeded
        exactly as often as they say.
        """
        x = self.sample.x[self.sample.sides == EXACT]
        x = x[np.unique(np.linspace(0, len(x) - 1, _PRIOR_POINTS).round().astype(int))]
        members = self.members(coordinates)
        (z, log_kept), steps = self._recorded_scores(members, x), _STEP * np.eye(coordinates.shape[1])
        moved = np.stack([self._recorded_scores(self.members(coordinates + step), x)[0] for step in steps], axis=-1)
        slopes = np.exp(log_kept - z**2 / 2 - members.log_density(x))
        speeds = np.nan_to_num((moved - z[..., None]) * slopes[..., None], posinf=0, neginf=0)
        return np.log(np.abs(np.diagonal(np.linalg.qr(speeds, mode="r"), axis1=1, axis2=2))).sum(axis=1)

    def _recorded_scores(self, members: Members, x: Array) -> tuple[Array, Array | float]:
        """Under the truncated law, with the logarithm of the probability that it keeps."""
        if not self.sample.within:
            return members.to_standard(x), 0.0
        start, end = (members.to_standard(np.array([bound])) for bound in self.sample.within)
        z = rank_between(start, end, members.to_standard(x))
        return np.where(end - start > _NARROWEST, z, np.nan), log_mass(start, end)

    def _at(self, scores: Array, shapes: list[Array]) -> Array:
        t = _quantile(scores, *self._guide(shapes))
        return np.where((np.abs(scores) <= _FARTHEST_SCORE) & (np.abs(t) < _FARTHEST_VALUE), t, np.nan)

    def _guide(self, shapes: list[Array]) -> tuple[Any, list[Any]]:
        """The law whose standard normals are the coordinates. Where SciPy would search for each quantile, it is a
        simpler one on the same range."""
        if type(self.law)._ppf is not stats.rv_continuous._ppf and self.law is not stats.invgauss:
            return self.law, shapes
        lower, upper = self.law.support(*shapes)
        if np.isinf(lower).any():
            return stats.logistic, []
        return (stats.lognorm, [1.0, lower]) if np.isinf(upper).any() else (stats.uniform, [lower, upper - lower])

    def _clear_of_ends(self, least: Array, most: Array, slope: Array, shapes: list[Array]) -> tuple[Array, Array]:
        lower, upper = self.law.support(*shapes)
        return np.maximum(least, lower + self._gaps[0] * slope), np.minimum(most, upper - self._gaps[1] * slope)

    def _with_held(self, free: Array) -> list[Array]:
        """All shapes, from (members, free shapes, 1)."""
        values = dict(zip(self._free_shapes, free.transpose(1, 0, 2), strict=True))
        return [values.get(name, np.full((len(free), 1), self.held.get(name, 0.0))) for name in self._shape_names]

    @cached_property
    def _ends(self) -> Array:
        """The data whose scores are coordinates. Where the range has no end, a few outliers may lie further."""
        is_open = np.isinf(np.reshape(self._ranges, (2, -1))).all(axis=1)
        x, counts = self.sample.x, self.sample.counts
        inner = np.quantile(x, [_OUTLYING, 1 - _OUTLYING], weights=counts, method="inverted_cdf")
        ends = np.where(is_open & (inner[0] < inner[1]), np.clip(self.sample.ends, *inner), self.sample.ends)
        return _linked(ends, self.origin)

    @cached_property
    def _gaps(self) -> Array:
        x = _linked(np.unique(self.sample.x), self.origin)
        return _NEAREST_END * np.abs(self._ends - np.median(x))

    @cached_property
    def _shape_names(self) -> list[str]:
        return (self.law.shapes or "").replace(",", " ").split()

    @cached_property
    def _free_shapes(self) -> list[str]:
        return [name for name in self._shape_names if name not in self.held]

    @cached_property
    def _valid_shapes(self) -> Array:
        """SciPy tells the range of a shape only by refusing what lies outside."""
        tried = np.array(list(itertools.product(_TRIED_SHAPES, repeat=len(self._free_shapes))))
        lower = self.law.support(*self._with_held(tried[:, :, None]))[0]
        if not len(valid := tried[~np.isnan(np.broadcast_to(lower, (len(tried), 1))[:, 0])]):
            raise ValueError(f"no shape of scipy.{self.law.name} could be found; give its shapes in `parameters`")
        return np.random.default_rng(0).permutation(valid)[:_MOST_STARTS]

    @cached_property
    def _ranges(self) -> tuple[Array, Array]:
        return self.law.support(*self._with_held(self._valid_shapes[:, :, None]))

    @cached_property
    def _positive(self) -> Mask:
        return np.asarray((self._valid_shapes > 0).all(axis=0))

    @cached_property
    def _is_pinned_below(self) -> bool:
        """With one free score, whether that is the least datum's: where the lower end moves with it."""
        lower = self._ranges[0]
        return bool(np.all(lower > 0 if "loc" in self.held else np.isfinite(lower)))


@dataclass(frozen=True)
class Counts:
    """Poisson's family or, with a number of `trials`, the binomial one. The coordinate is the natural parameter."""

    sample: Sample
    trials: float | None

    @property
    def starts(self) -> Array:
        mean = np.average(self.sample.x, weights=self.sample.counts)
        return np.array([[logit(mean / self.trials) if self.trials else np.log(mean)]])

    def members(self, coordinates: Array) -> Count:
        value = self._value(coordinates)
        return Binomial(self.trials, value) if self.trials else Poisson(value)

    def parameters(self, coordinates: Array) -> dict[str, float]:
        return {"p" if self.trials else "mean": self._value(coordinates).item()}

    def pole_at(self, coordinates: Array, sample: Sample) -> None:
        return None

    def log_prior(self, coordinates: Array) -> Array:
        """Jeffreys's."""
        value = self._value(coordinates[:, 0])
        return np.log(value * (1 - value) if self.trials else value) / 2

    def _value(self, coordinates: Array) -> Any:
        return expit(coordinates) if self.trials else finite_exp(coordinates)


Family = Continuous | Counts


def _linked(x: Array, origin: float | None) -> Array:
    return x if origin is None else np.log(np.maximum(x - origin, 0))


def _quantile(u: Array, law: Any, shapes: list[Array]) -> Array:
    u, *spread = np.broadcast_arrays(u, *shapes)
    return by_tail(u, law.ppf, law.isf, *spread)


def _score(t: Array, law: Any, shapes: list[Array]) -> Array:
    return from_tails(*np.clip([law.cdf(t, *shapes), law.sf(t, *shapes)], 0, 1))
