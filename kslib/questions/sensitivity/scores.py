"""How the density of each failure changes with a distribution's parameters.

The mean of these scores is the derivative of ln pf: Rubinstein, "The score function approach for sensitivity
analysis of computer simulation models". Where an end of an input's range moves, the failures there are added.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr

from kslib.arrays import Array, in_blocks
from kslib.inputs.building import MODIFIERS, family_marginal, marginal_of
from kslib.inputs.marginal import Marginal
from kslib.inputs.space import Dependence
from kslib.questions.sensitivity.failures import kernel_at_edge, width_of_edge

STEP = 1e-3
"""Of a parameter, in standard deviations."""
_GRID = np.linspace(-9, 9, 361)
_RESOLVED = 1e-9  # the least relative change of x between two points of the grid
_WIDEST_EDGE = 0.25  # of an input's probability
_HELD = {"distribution", "shift", *MODIFIERS}
_HELD_OF = {"gev": {"shape"}, "beta": {"lower", "upper"}}


@dataclass(frozen=True)
class _Stretched(Marginal):
    base: Marginal
    offset: float
    factor: float

    def to_physical(self, u: Array) -> Array:
        return self.offset + self.factor * self.base.to_physical(u)

    def _to_standard(self, x: Array) -> Array:
        return self.base.to_standard((x - self.offset) / self.factor)

    def moments(self) -> tuple[float, float]:
        mean, std = self.base.moments()
        return self.offset + self.factor * mean, self.factor * std


def by_moments(description: Mapping[str, Any]) -> tuple[Callable[[float, float], Marginal], float, float] | None:
    """The input's marginal as a function of its family's mean and standard deviation, and those two.

    A family that has no such form is moved and stretched as a whole.
    """
    mean, std = family_marginal(description).moments()
    if not (np.isfinite(mean) and 1e-9 * abs(mean) < std < np.inf):
        return None
    kept = _HELD | _HELD_OF.get(description["distribution"], set())
    held = {key: value for key, value in description.items() if key in kept}

    def of_family(other_mean: float, other_std: float) -> Marginal:
        return marginal_of(held | {"mean": other_mean, "std": other_std})

    def stretched(other_mean: float, other_std: float) -> Marginal:
        return _Stretched(marginal_of(description), other_mean - mean * other_std / std, other_std / std)

    try:
        for side in (-STEP * std, STEP * std):
            of_family(mean + side, std + abs(side))
    except ValueError:
        return None if "truncate" in description else (stretched, mean, std)
    return of_family, mean, std


@dataclass(frozen=True)
class Velocity:
    """How fast the standard normal of a fixed x falls, as a marginal goes from one to the other."""

    grid: Array
    speeds: Array
    scores: Array

    @classmethod
    def between(cls, before: Marginal, after: Marginal) -> "Velocity | None":
        def middle(z: Array) -> Array:
            return (before.to_physical(z) + after.to_physical(z)) / 2

        def flux(z: Array) -> Array:
            """The probability that crosses x, over the density of z at 0."""
            slopes = (middle(z + 0.01) - middle(z - 0.01)) / 0.02
            return np.exp(-(z**2) / 2) * (after.to_physical(z) - before.to_physical(z)) / slopes

        with np.errstate(all="ignore"):
            x = middle(_GRID)
            grid = _GRID[np.gradient(x) > _RESOLVED * (np.abs(x) + before.spread) * 100]
            speeds, scores = flux(grid), (flux(grid - 0.05) - flux(grid + 0.05)) / 0.1
            speeds, scores = np.array([speeds, scores]) * np.exp(grid**2 / 2)
        # The differences of a normal density over these steps are too large by this much.
        scores = scores - speeds * (grid**3 - 3 * grid) * 0.05**2 / 6
        return cls(grid, speeds, scores) if len(grid) > 20 and np.isfinite(speeds + scores).all() else None

    def of_failures(self, z: Array, weights: Array) -> Array:
        """The scores of independent columns z (n, k), summed."""
        values = np.interp(_GRID, self.grid, self.scores)
        scores = np.concatenate([_on_grid(rows, values).sum(axis=1) for rows in in_blocks(z)])
        fluxes = self.speeds * np.exp(-(self.grid**2) / 2) / np.sqrt(2 * np.pi)
        for end, side in ((0, -1), (-1, 1)):
            if abs(fluxes[end]) > 0.01 * np.abs(fluxes).max():
                for column in z.T:
                    distances = ndtr(-side * column)
                    width = min(width_of_edge(distances, weights), _WIDEST_EDGE)
                    scores += side * fluxes[end] * kernel_at_edge(distances, width)
        return scores


def _on_grid(z: Array, values: Array) -> Array:
    """Linear interpolation. The grid is even, which spares the search that takes `np.interp` most of its time."""
    places = (np.clip(z, _GRID[0], _GRID[-1]) - _GRID[0]) / (_GRID[1] - _GRID[0])
    cells = np.nan_to_num(places).astype(np.intp)
    return values[cells] + (places - cells) * np.diff(values, append=values[-1])[cells]


def of_copula(z: Array, moved: Array, before: Dependence, after: Dependence) -> Array:
    """The change in the log density of the copula, as z becomes z + `moved` and its parameters change."""

    def log_density(copula: Dependence, z: Array) -> Array:
        u = copula.decorrelate(z)
        return (np.sum(z**2, axis=1) - np.sum(u**2, axis=1)) / 2 + copula.log_density(u)

    with np.errstate(all="ignore"):
        return np.nan_to_num(
            log_density(after, z + moved / 2) - log_density(before, z - moved / 2), posinf=0, neginf=0
        )
