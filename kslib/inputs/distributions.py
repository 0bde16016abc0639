"""The normal, lognormal, gamma and bounded distributions.

They stand on scipy.special alone: scipy.stats takes longer to import than a small problem takes to solve,
and longer to freeze one distribution than these take to map a thousand points. Even scipy.special
loads only at its first use, which normal and lognormal inputs never come to.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from kslib.arrays import Array
from kslib.inputs.marginal import Marginal, UnderflowingMarginal, by_tail, from_tails
from kslib.inputs.parameters import maths


def finite_exp(exponent: Array) -> Array:
    """Neither zero nor infinite, however far a method strays."""
    return np.exp(np.minimum(np.maximum(exponent, -700), 700))  # np.clip is slower on small batches


@dataclass(frozen=True)
class Normal(Marginal):
    mean: float
    std: float

    def to_physical(self, u: Array) -> Array:
        x = self.std * u
        x += self.mean
        return x

    def _to_standard(self, x: Array) -> Array:
        return (x - self.mean) / self.std

    def moments(self) -> tuple[float, float]:
        return self.mean, self.std


@dataclass(frozen=True)
class Lognormal(Marginal):
    log_mean: float
    log_std: float

    bounds = (0.0, np.inf)

    def to_physical(self, u: Array) -> Array:
        return finite_exp(self.log_mean + self.log_std * u)

    def _to_standard(self, x: Array) -> Array:
        return (np.log(x) - self.log_mean) / self.log_std

    def moments(self) -> tuple[float, float]:
        mean = math.exp(self.log_mean + self.log_std**2 / 2)
        return mean, mean * math.sqrt(math.expm1(self.log_std**2))


@dataclass(frozen=True)
class Gamma(UnderflowingMarginal):
    shape: float
    scale: float

    bounds = (0.0, np.inf)

    def to_physical(self, u: Array) -> Array:
        return self.scale * by_tail(
            u,
            lambda p, shape: scipy.special.gammaincinv(shape, p),
            lambda q, shape: scipy.special.gammainccinv(shape, q),
            self.shape,
        )

    def _to_standard(self, x: Array) -> Array:
        z = x / self.scale
        return from_tails(scipy.special.gammainc(self.shape, z), scipy.special.gammaincc(self.shape, z))

    def log_density(self, x: Array) -> Array:
        z = x / self.scale
        return scipy.special.xlogy(self.shape - 1, z) - z - math.lgamma(self.shape) - math.log(self.scale)

    def moments(self) -> tuple[float, float]:
        return self.shape * self.scale, math.sqrt(self.shape) * self.scale


@dataclass(frozen=True)
class Bounded(Marginal):
    lower: float
    upper: float

    @property
    def bounds(self) -> tuple[float, float]:
        return self.lower, self.upper

    @property
    def width(self) -> float:
        return self.upper - self.lower

    def _from_nearer_end(self, u: Array, share: Array) -> Array:
        inset = self.width * share
        return np.where(u < 0, self.lower + inset, self.upper - inset)


@dataclass(frozen=True)
class Uniform(Bounded):
    def to_physical(self, u: Array) -> Array:
        return self._from_nearer_end(u, scipy.special.ndtr(-np.abs(u)))

    def _to_standard(self, x: Array) -> Array:
        return from_tails((x - self.lower) / self.width, (self.upper - x) / self.width)

    def moments(self) -> tuple[float, float]:
        return self.lower + self.width / 2, self.width / math.sqrt(12)


@dataclass(frozen=True)
class Beta(Bounded, UnderflowingMarginal):
    alpha: float
    beta: float

    def to_physical(self, u: Array) -> Array:
        inset = by_tail(u, beta_quantile, lambda q, a, b: beta_quantile(q, b, a), self.alpha, self.beta)
        return np.clip(self._from_nearer_end(u, inset), self.lower, self.upper)

    def _to_standard(self, x: Array) -> Array:
        return from_tails(
            scipy.special.betainc(self.alpha, self.beta, (x - self.lower) / self.width),
            scipy.special.betainc(self.beta, self.alpha, (self.upper - x) / self.width),
        )

    def log_density(self, x: Array) -> Array:
        rise = scipy.special.xlogy(self.alpha - 1, (x - self.lower) / self.width)
        fall = scipy.special.xlogy(self.beta - 1, (self.upper - x) / self.width)
        return rise + fall - scipy.special.betaln(self.alpha, self.beta) - math.log(self.width)

    def moments(self) -> tuple[float, float]:
        total = self.alpha + self.beta
        share = self.alpha / total
        return self.lower + self.width * share, self.width * math.sqrt(share * (1 - share) / (total + 1))


def beta_quantile(p: Array, a: float, b: float) -> Array:
    """SciPy's root finder can give up very near zero, where the series' first term is exact."""
    leading = np.exp((np.log(p) + maths(a).log(a) + scipy.special.betaln(a, b)) / a)
    return np.where(leading * np.maximum(b, 1) < 1e-14, leading, scipy.special.betaincinv(a, b, p))


@dataclass(frozen=True)
class Triangular(Bounded):
    mode: float

    def to_physical(self, u: Array) -> Array:
        rise = (self.mode - self.lower) / self.width
        inset = by_tail(u, _triangle_quantile, lambda q, peak: _triangle_quantile(q, 1 - peak), rise)
        return self._from_nearer_end(u, inset)

    def _to_standard(self, x: Array) -> Array:
        rise = (self.mode - self.lower) / self.width
        return from_tails(
            _triangle_area(rise, (x - self.lower) / self.width),
            _triangle_area(1 - rise, (self.upper - x) / self.width),
        )

    def moments(self) -> tuple[float, float]:
        rise = (self.mode - self.lower) / self.width
        return self.lower + self.width * (1 + rise) / 3, self.width * math.sqrt((1 - rise + rise**2) / 18)


def _triangle_area(peak: float, t: Array) -> Array:
    """The probability below t in a triangle on [0, 1], written so that nothing cancels when peak is 0."""
    rising = np.minimum(t, peak) ** 2 / np.maximum(peak, 1e-300)
    falling = np.maximum(t - peak, 0) * (2 - t - peak) / np.maximum(1 - peak, 1e-300)
    return rising + falling


def _triangle_quantile(p: Array, peak: float) -> Array:
    falling = (p + peak - p * peak) / (1 + np.sqrt((1 - p) * (1 - peak)))
    return np.where(p < peak, np.sqrt(p * peak), falling)
