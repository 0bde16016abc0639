"""Modes of failure beside the main one. Each has z of its own, so given z0 they are independent."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri
from scipy.stats import ncx2

from ..problem import Array


@dataclass(frozen=True, eq=False)
class Mode:
    faces: Callable[[Array], Array]
    """Margins of shape (n, m). The mode fails where none is positive."""
    chance: Callable[[Array], Array]
    """Of failing, given z0."""
    centre: Mapping[int, float]
    """Near its likeliest failure, by column."""
    shows_as: Literal["slope", "drop", "crash"] = "drop"
    """A drop or a crash leaves no trace in g outside the mode."""


def plane(column: int, distance: float, cosine: float) -> Mode:
    sine = math.sqrt(1 - cosine**2)
    return Mode(
        lambda z: distance - cosine * z[:, [0]] - sine * z[:, [column]],
        lambda z0: ndtr((cosine * z0 - distance) / sine),
        {0: distance * cosine, column: distance * sine},
    )


def corner(columns: Sequence[int], pf: float) -> Mode:
    start = -float(ndtri(pf ** (1 / len(columns))))
    return Mode(
        lambda z: start - z[:, columns], lambda z0: np.full_like(z0, pf), dict.fromkeys(columns, start + 0.5)
    )


def island(columns: Sequence[int], pf: float, radius: float) -> Mode:
    """A ball in the z of `columns`, grown where a smaller one would have to lie at the origin."""
    radius = max(radius, math.sqrt(ncx2.ppf(pf, len(columns), 4.0)))
    distance = brentq(lambda distance: ncx2.cdf(radius**2, len(columns), distance**2) - pf, 1, 12)
    centre = distance * np.eye(len(columns))[0]
    return Mode(
        lambda z: np.linalg.norm(z[:, columns] - centre, axis=1, keepdims=True) - radius,
        lambda z0: np.full_like(z0, pf),
        {columns[0]: distance - radius / 2},
    )


def chance_of_any(modes: Iterable[Mode], z0: Array) -> Array:
    return 1 - math.prod((1 - mode.chance(z0) for mode in modes), start=np.ones_like(z0))
