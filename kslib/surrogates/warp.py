"""A monotone transform of a limit state that keeps its zero, and so every sign.

A limit state is often a threshold less a product of powers. The logarithm of that product is nearly additive in
standard-normal space, and nearly a function of one direction, where the limit state itself is neither. Snelson,
Rasmussen and Ghahramani, "Warped Gaussian processes".
"""

import math
from dataclasses import dataclass

import numpy as np

from kslib.arrays import Array

WORTH_A_WARP = 0.8
"""The share of its error that a fit must come down to, for another warp to be taken."""
_EXTREME = 1e6  # a ratio of width to centre, or its inverse, at which the warp is linear, or a logarithm
_GAPS = np.geomspace(0.03, 30, 22)  # from the extreme value to a logarithm's pole


@dataclass(frozen=True)
class Warp:
    """y → unit · asinh((y − centre)/width), shifted to keep zero.

    It is linear for a large width, tames both tails for a small one, and is a logarithm where the centre lies to
    one side of the values.
    """

    centre: float
    width: float
    unit: float = 1.0

    @classmethod
    def identity(cls, size: float = 1.0) -> "Warp":
        """y / size, for values of about that size."""
        return cls(0.0, _EXTREME * size, _EXTREME)

    @classmethod
    def logarithm(cls, pole: float) -> "Warp":
        """−pole · log(1 − y/pole), whose slope at zero is 1."""
        return cls(pole, abs(pole) / _EXTREME, abs(pole))

    def __call__(self, y: Array) -> Array:
        return self.unit * (np.arcsinh((y - self.centre) / self.width) + math.asinh(self.centre / self.width))

    def invert(self, warped: Array) -> Array:
        half = np.clip(warped / (2 * self.unit), -50, 50)
        # sinh(warped − shift) + sinh(shift), as a product: no cancellation can change the sign.
        return 2 * self.width * np.sinh(half) * np.cosh(half - math.asinh(self.centre / self.width))

    def slope(self, y: Array) -> Array:
        return self.unit / np.hypot(y - self.centre, self.width)


def logarithm_beside(y: Array, pole: float) -> Warp:
    """For values of about unit size: the logarithm with the nearest pole that lies clear of them. 0 is none."""
    if pole == 0:
        return Warp.identity()
    return Warp.logarithm(math.copysign(max(abs(pole), _reach(y, pole) + _GAPS[0] / 2), pole))


def logarithms(y: Array) -> list[Warp]:
    """The identity, and a coarse grid of all logarithms that are defined at values of about unit size."""
    poles = [side * (_reach(y, side) + _GAPS) for side in (1.0, -1.0)]
    return [Warp.identity(), *map(Warp.logarithm, np.concatenate(poles).tolist())]


def logarithms_near(y: Array, pole: float) -> list[Warp]:
    """A fine grid around a pole, and then the coarse one."""
    return [*(logarithm_beside(y, pole * factor) for factor in (0.9, 0.95, 0.98, 1.02, 1.05, 1.1)), *logarithms(y)]


def straightening_warp(x: Array, y: Array, weights: Array, size: float) -> Warp:
    """The warp under which y (n,), of that typical size, is closest to a plane in x (n, d)."""
    roots = np.sqrt(weights)
    plane = np.linalg.qr(np.column_stack([np.ones(len(roots)), x]) * roots[:, None])[0]

    def misfit(warp: Warp) -> float:
        v = roots * warp(y)
        return float(np.std(v - plane @ (plane.T @ v)) / max(np.std(v - plane[:, 0] * (plane[:, 0] @ v)), 1e-100))

    centres = size * 2 ** np.array([0, 0.5, 1, 1.5, 2, 3])
    best = min((Warp(centre, abs(centre) / 4) for centre in (*-centres, *centres)), key=misfit)
    return best if misfit(best) < WORTH_A_WARP * misfit(Warp.identity(size)) else Warp.identity(size)


def _reach(y: Array, side: float) -> float:
    return max(float(y.max() if side > 0 else -y.min()), 0.0)
