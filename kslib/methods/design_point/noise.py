"""How rough g is, as where a solver prints few digits, and the differences that can see past that.

The idea of reading noise from what no polynomial explains along a line is that of Moré and Wild's ECnoise.
"""

import numpy as np
from numpy.linalg import norm

from kslib.arrays import Array, Function

WIDEST_STEP = 1.0

_GLIMPSES = np.array([0, 0.31, 0.73, 1.19])
_LENGTHS = (0.03, 0.3, 2.0)  # in standard deviations
_POINTS = 14
_LOW_DEGREE, _HIGH_DEGREE = 2, 5
_SMOOTH_GAIN = 4.0
_ROUNDING = 1e-11
_SIDESTEP = 0.7


def glimpse_noise(g: Function, u: Array, value: float, offset: Array) -> float:
    """A first guess from three calls within `offset` of `u`: what no parabola explains. Infinite on a flat."""
    values = np.append(value, g(u + np.outer(_GLIMPSES[1:], offset)))
    if not np.isfinite(values).all():
        return 0.0
    if len(set(values)) < len(values):
        return np.inf
    scale = float(np.abs(values).max())
    return scale * _scatter(_GLIMPSES, values / scale, _LOW_DEGREE)


def measure_noise(g: Function, u: Array, rng: np.random.Generator, shortest: float) -> float:
    """The scatter of g about a smooth curve, on the first of some lines from `u` that shows any; else 0."""
    for length in (length for length in _LENGTHS if length >= shortest):
        direction = rng.standard_normal(len(u))
        # Uneven, since even spacing could keep time with the steps.
        places = (np.arange(_POINTS) + rng.random(_POINTS)) / _POINTS
        values = g(u + np.outer(places, direction * length / norm(direction)))
        if not np.isfinite(values).all() or (scale := float(np.abs(values).max())) == 0:
            continue
        rough, fine = (_scatter(places, values / scale, degree) for degree in (_LOW_DEGREE, _HIGH_DEGREE))
        if fine > _ROUNDING and rough < _SMOOTH_GAIN * fine:  # a higher degree would explain a mere bend
            return max(scale * fine, _rounding_noise(values))
    return 0.0


def _rounding_noise(values: Array) -> float:
    """Equal values show the steps themselves, whose scatter a curve through a few of them would understate."""
    levels = np.unique(values)
    return float(np.diff(levels).min()) / 12**0.5 if len(levels) < len(values) else 0.0


def _scatter(places: Array, values: Array, degree: int) -> float:
    residuals = values - np.polynomial.Polynomial.fit(places, values, degree)(places)
    return float(norm(residuals)) / (len(places) - degree - 1) ** 0.5


def hides_a_slope(g: Function, u: Array, value: float, gradient: Array) -> bool:
    """Whether the inputs that a small step shows no trace of do move g over a long one."""
    idle = gradient == 0
    if not idle.any():
        return False
    offset = _SIDESTEP * idle * np.cos(np.arange(len(u)))  # of mixed sizes, so that they do not cancel
    return bool((g(np.array([u + offset, u - offset])) != value).any())


def gradient_step(blur: float, dimension: int) -> float:
    """Balances noise against the bias of central differences. `blur` is the noise over the slope."""
    return min((5 * blur * dimension**0.5) ** (1 / 3), WIDEST_STEP)


def angle_error(blur: float, dimension: int, step: float) -> float:
    """How far noise turns a gradient of central differences, in radians."""
    return blur * (dimension / 2) ** 0.5 / step


def curvature_step(blur: float, dimension: int) -> float:
    """The same balance for second differences."""
    return min((100 * blur * dimension) ** 0.25, 2 * WIDEST_STEP)


def curvature_error(blur: float, dimension: int, step: float) -> float:
    """How far noise in the curvatures moves β. That of the centre enters each of them."""
    return (dimension * (dimension - 1)) ** 0.5 * blur / step**2
