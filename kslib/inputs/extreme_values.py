"""The extreme-value distributions. Each is a simple function of the reduced variate y = -log(-log Φ(u))."""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from kslib.arrays import Array
from kslib.inputs.distributions import finite_exp
from kslib.inputs.marginal import Marginal

GUMBEL_STD = math.pi / math.sqrt(6)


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
        return self.location + self.scale * _reduced(u if self.scale > 0 else -u)

    def _to_standard(self, x: Array) -> Array:
        return math.copysign(1, self.scale) * _standard((x - self.location) / self.scale)

    def moments(self) -> tuple[float, float]:
        return self.location + np.euler_gamma * self.scale, GUMBEL_STD * abs(self.scale)


@dataclass(frozen=True)
class PowerOfExponential(Marginal):
    """scale * E**power for a unit exponential E: Weibull has power 1/shape, and Fréchet -1/shape."""

    power: float
    scale: float

    bounds = (0.0, np.inf)

    def to_physical(self, u: Array) -> Array:
        return finite_exp(math.log(self.scale) - self.power * _reduced(-u if self.power > 0 else u))

    def _to_standard(self, x: Array) -> Array:
        return -math.copysign(1, self.power) * _standard(-np.log(x / self.scale) / self.power)

    def moments(self) -> tuple[float, float]:
        mean = self.scale * math.gamma(1 + self.power) if self.power > -1 else math.inf
        return mean, mean * _cov(self.power) if self.power > -0.5 else math.inf


def _cov(power: float) -> float:
    if abs(power) < 1e-4:  # the two logarithms would cancel
        return GUMBEL_STD * abs(power) * (1 - 0.7307629694 * power)
    return math.sqrt(math.expm1(math.lgamma(1 + 2 * power) - 2 * math.lgamma(1 + power)))


def power_with_moments(mean: float, std: float, *, heavy_tail: bool) -> PowerOfExponential:
    """The Weibull distribution, or with `heavy_tail` the Fréchet, that has these moments."""
    # Bisection, since importing scipy.optimize would double the time that `validate` takes.
    near, far = 0.0, -0.5 if heavy_tail else 50.0
    while (power := (near + far) / 2) not in (near, far):
        near, far = (power, far) if _cov(power) < std / mean else (near, power)
    return PowerOfExponential(near, mean / math.gamma(1 + near))
