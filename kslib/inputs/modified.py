"""Any distribution, moved, made rare, or taken as the extreme of several copies."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from kslib.arrays import Array, Mask
from kslib.inputs.discrete import Stepped
from kslib.inputs.marginal import LARGEST_U, Marginal, moments_by_quadrature
from kslib.normal_tails import between, log_mass


@dataclass(frozen=True)
class Shifted(Marginal):
    base: Marginal
    shift: float

    @property
    def bounds(self) -> tuple[float, float]:
        return self.base.bounds[0] + self.shift, self.base.bounds[1] + self.shift

    def to_physical(self, u: Array) -> Array:
        return self.base.to_physical(u) + self.shift

    def _to_standard(self, x: Array) -> Array:
        return self.base.to_standard(x - self.shift)

    def moments(self) -> tuple[float, float]:
        mean, std = self.base.moments()
        return mean + self.shift, std


@dataclass(frozen=True)
class Occasional(Stepped):
    """`base` with that `probability`, and 0 otherwise."""

    base: Marginal
    probability: float

    @property
    def bounds(self) -> tuple[float, float]:
        return np.minimum(self.base.bounds[0], 0.0), np.maximum(self.base.bounds[1], 0.0)

    @property
    def edges(self) -> Array:
        start, end = self.step(self.base.to_physical(self.base.edges))[1], np.ravel(self._absent)
        return np.unique([edge for edge in (*start, *end) if math.isfinite(edge)])

    @property
    def spread(self) -> float:
        return max(abs(float(self.base.to_physical(np.zeros(1))[0])) / 2, self.base.spread)

    def to_physical(self, u: Array) -> Array:
        (start, end), u = self._absent, np.asarray(u)
        side = np.where(u <= start, 1.0, -1.0)
        log_tail = np.minimum(scipy.special.log_ndtr(side * u) - self._log_probability, -1e-300)
        return np.where(
            (u <= start) | (u > end), self.base.to_physical(side * scipy.special.ndtri_exp(log_tail)), 0.0
        )

    def step(self, x: Array) -> tuple[Array, Array]:
        start, end = self.base.step(x)
        return self._thinned(start, x <= 0), self._thinned(end, x < 0)

    def moments(self) -> tuple[float, float]:
        (mean, std), p = self.base.moments(), self.probability
        return p * mean, math.sqrt(p) * math.hypot(std, math.sqrt(1 - p) * mean)

    def _thinned(self, z: Array, below_zero: Mask) -> Array:
        side = np.where(below_zero, 1.0, -1.0)
        return side * scipy.special.ndtri_exp(self._log_probability + scipy.special.log_ndtr(side * z))

    @cached_property
    def _log_probability(self) -> Array:
        return np.log(np.maximum(self.probability, 1e-300))

    @cached_property
    def _absent(self) -> tuple[Array, Array]:
        return self.step(np.zeros(()))


@dataclass(frozen=True)
class Extreme(Marginal):
    """The largest of `count` independent copies or, with a `side` of -1, the least."""

    base: Marginal
    count: float
    side: int

    @property
    def has_steps(self) -> bool:  # type: ignore[override]
        return self.base.has_steps

    @property
    def bounds(self) -> tuple[float, float]:
        return self.base.bounds

    @property
    def edges(self) -> Array:
        return self._raised(self.base.edges, self.count)

    @property
    def spread(self) -> float:
        return self.base.spread if self.has_steps else super().spread

    def to_physical(self, u: Array) -> Array:
        return self.base.to_physical(self._raised(np.clip(u, -LARGEST_U, LARGEST_U), 1 / self.count))

    def _to_standard(self, x: Array) -> Array:
        return self._raised(self.base.to_standard(x), self.count)

    def step(self, x: Array) -> tuple[Array, Array]:
        start, end = self.base.step(x)
        return self._raised(start, self.count), self._raised(end, self.count)

    def moments(self) -> tuple[float, float]:
        if not self.has_steps:
            return moments_by_quadrature(self, self.base)
        # Quadrature over all of u would blur the jumps, so each range between two gets its own.
        ends = np.concatenate([[-np.inf], np.unique(np.clip(self.edges, -12, 12)), [np.inf]])[:, None]
        nodes = np.linspace(-7, 7, 141)
        weights = np.exp(log_mass(ends[:-1], ends[1:]) - nodes**2 / 2)
        x = self.to_physical(between(ends[:-1], ends[1:], nodes))
        mean = float(np.average(x, weights=weights))
        return mean, math.sqrt(np.average((x - mean) ** 2, weights=weights))

    def _raised(self, z: Array, power: float) -> Array:
        """The standard normal whose probability, counted from the far side, is that of z to this power."""
        return self.side * scipy.special.ndtri_exp(power * scipy.special.log_ndtr(self.side * z))
