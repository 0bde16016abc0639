"""A notched bar in tension and bending, as three imperfect programs report it. N, mm and MPa."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def _stress(force: Array, moment: Array, width: Array, depth: Array, radius: Array) -> Array:
    concentration = 1 + 0.55 * (depth / radius) ** 0.35
    return concentration * (force / (width * depth) + 6 * moment / (width * depth**2))


def _jitter(*columns: Array) -> Array:
    """A repeatable value in (-1, 1) that jumps from point to point, as after remeshing."""
    mixed = sum((k + 1.37) * np.log(np.abs(column) + 1e-300) for k, column in enumerate(columns))
    return 2 * ((np.sin(mixed * 12989.8) * 43758.5453) % 1) - 1


def remeshed(strength: Array, force: Array, moment: Array, width: Array, depth: Array, radius: Array) -> Array:
    """The margin, with 2% of mesh noise in the stress."""
    stress = _stress(force, moment, width, depth, radius)
    return strength - stress * (1 + 0.02 * _jitter(force, moment, width, depth, radius))


def few_digits(strength: Array, force: Array, moment: Array, width: Array, depth: Array, radius: Array) -> Array:
    """The margin of a utilisation that is printed with two decimals."""
    return 1.005 - np.round(_stress(force, moment, width, depth, radius) / strength, 2)


def holds(
    strength: Array, force: Array, moment: Array, width: Array, depth: Array, radius: Array
) -> NDArray[np.bool_]:
    return strength > _stress(force, moment, width, depth, radius)
