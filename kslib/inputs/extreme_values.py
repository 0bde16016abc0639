"""The extreme-value distributions. Each is a simple function of the reduced variate y = -log(-log Φ(u))."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from kslib.arrays import Array
from kslib.inputs.distributions import finite_exp
from kslib.inputs.marginal import Marginal
from kslib.inputs.parameters import maths, require

GUMBEL_STD = math.pi / math.sqrt(6)
_NEAR_GUMBEL = 1e-4  # below this shape, the exact forms would cancel


def _reduced(u: Array) -> Array:
    y = np.asarray(-np.log(-scipy.special.log_ndtr(np.minimum(u, 9))))
    # Above 9, -log Φ(u) equals Φ(-u) to the last digit, and only that form never underflows.
    far = np.asarray(u > 9)
    if far.any():
        y[far] = -scipy.special.log_ndtr(-np.asarray(u)[far])
    return y


def _standard(y: Array) -> Array:
    return np.where(y > 40, -scipy.special.ndtri_exp(-np.abs(y)), scipy.special.ndtri_exp(-np.exp(-y)))


@dataclass(frozen=True)
class Gumbel(Marginal):
    """Of maxima for a positive scale; a negative one mirrors it into the distribution of minima."""

    location: float
    scale: float

    def to_physical(self, u: Array) -> Array:
        return self.location + self.scale * _reduced(np.sign(self.scale) * u)

    def _to_standard(self, x: Array) -> Array:
        return np.sign(self.scale) * _standard((x - self.location) / self.scale)

    def moments(self) -> tuple[float, float]:
        return self.location + np.euler_gamma * self.scale, GUMBEL_STD * abs(self.scale)


@dataclass(frozen=True)
class PowerOfExponential(Marginal):
    """scale * E**power for a unit exponential E: Weibull has power 1/shape, and Fréchet -1/shape."""

    power: float
    scale: float

    bounds = (0.0, np.inf)

    def to_physical(self, u: Array) -> Array:
        return finite_exp(maths(self.scale).log(self.scale) - self.power * _reduced(-np.sign(self.power) * u))

    def _to_standard(self, x: Array) -> Array:
        return -np.sign(self.power) * _standard(-np.log(x / self.scale) / self.power)

    def moments(self) -> tuple[float, float]:
        mean = self.scale * math.gamma(1 + self.power) if self.power > -1 else math.inf
        return mean, mean * _cov(self.power) if self.power > -0.5 else math.inf


@dataclass(frozen=True)
class GeneralisedExtreme(Marginal):
    """A positive shape is a heavy upper tail, and a negative one an upper bound."""

    location: float
    scale: float
    shape: float

    @property
    def bounds(self) -> tuple[float, float]:
        side = np.sign(self._shape) * (np.abs(self.shape) > 1e-100)
        end: Any = self.location - self.scale / self._shape
        lower: Any = np.where(side > 0, end, -np.inf)[()]
        upper: Any = np.where(side < 0, end, np.inf)[()]
        return lower, upper

    @property
    def _shape(self) -> Any:
        return _not_zero(self.shape)

    def to_physical(self, u: Array) -> Array:
        return self.location + self.scale * (np.expm1(np.minimum(self._shape * _reduced(u), 400)) / self._shape)

    def _to_standard(self, x: Array) -> Array:
        return _standard(np.log1p(np.maximum(self._shape * (x - self.location) / self.scale, -1)) / self._shape)

    def moments(self) -> tuple[float, float]:
        if self.shape >= 1:
            return math.inf, math.inf
        mean, std = _unit_moments(self.shape) if self.shape < 0.5 else (_unit_mean(self.shape), math.inf)
        return float(self.location + self.scale * mean), float(self.scale * std)


def extreme_with_moments(mean: float, std: float, shape: float) -> GeneralisedExtreme:
    require(shape < 0.5, "with a `shape` of 0.5 or more it has no `std`; give `location` and `scale`")
    unit_mean, unit_std = _unit_moments(shape)
    return GeneralisedExtreme(mean - std * unit_mean / unit_std, std / unit_std, shape)


def _not_zero(shape: float) -> Any:
    return np.where(np.abs(shape) < 1e-100, 1e-100, shape)[()]


def _unit_mean(shape: float) -> Any:
    small = np.abs(shape) < _NEAR_GUMBEL
    series, safe = np.euler_gamma + 0.9890559953 * shape, np.where(small, 0.25, shape)[()]
    return np.where(small, series, (maths(safe).gamma(1 - safe) - 1) / safe)[()]


def _unit_moments(shape: float) -> tuple[Any, Any]:
    """With a location of 0 and a scale of 1."""
    shape = _not_zero(shape)
    return _unit_mean(shape), maths(shape).gamma(1 - shape) * _cov(-shape) / abs(shape)


def _cov(power: Any) -> Any:
    series = GUMBEL_STD * abs(power) * (1 - 0.7307629694 * power)
    if not np.ndim(power) and abs(power) < _NEAR_GUMBEL:
        return series
    of = maths(power)
    exact = of.sqrt(abs(of.expm1(of.lgamma(1 + 2 * power) - 2 * of.lgamma(1 + power))))
    return np.where(abs(power) < _NEAR_GUMBEL, series, exact) if np.ndim(power) else exact


def power_with_moments(mean: float, std: float, *, heavy_tail: bool) -> PowerOfExponential:
    """The Weibull distribution, or with `heavy_tail` the Fréchet, that has these moments."""
    # Bisection, since importing scipy.optimize would double the time that `validate` takes.
    near: Any = 0.0
    far, cov = -0.5 if heavy_tail else 50.0, std / mean
    if np.ndim(cov):
        for halving in range(1, 56):
            near = near + (step := far * 0.5**halving) * (_cov(near + step + 0 * cov) < cov)
    else:
        while (power := (near + far) / 2) not in (near, far):
            near, far = (power, far) if _cov(power) < cov else (near, power)
    return PowerOfExponential(near, mean / maths(near).gamma(1 + near))
