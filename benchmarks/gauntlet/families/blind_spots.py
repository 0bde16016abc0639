"""The black boxes on which verification is known to be weak.

Each starts from the plane 4 - z1, in directions that the seed turns at random. A corner or an island holds three
times the plane's pf, so a run that misses it is four times too low. The true pf is exact, or by quadrature.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri
from scipy.stats import ncx2, norm, t

from ..problem import Array, Case, Problem
from .traps import Trap

BETA = 4.0
PLANE_PF = float(ndtr(-BETA))
HIDDEN_PF = 3 * PLANE_PF
STEEPNESS = 4.0

Margin = Callable[[Array], Array]


def plane(z: Array) -> Array:
    return BETA - z[:, 0]


def turned(rng: np.random.Generator, inputs: int, g: Margin, pf: float, hidden: bool = True) -> Problem:
    return Trap(np.linalg.qr(rng.standard_normal((inputs, inputs)))[0], plane, g, 0.0, pf).problem(hidden)


def beside_plane(margin: Margin, sloped: bool) -> Margin:
    if sloped:
        return lambda z: np.minimum(plane(z), STEEPNESS * margin(z))
    return lambda z: np.where(margin(z) > 0, plane(z), np.minimum(plane(z), -1.0))


def corner(rng: np.random.Generator, inputs: int, sloped: bool) -> Problem:
    start = -ndtri(HIDDEN_PF ** (1 / 5))
    g = beside_plane(lambda z: start - z[:, 1:6].min(axis=1), sloped)
    return turned(rng, inputs, g, PLANE_PF + HIDDEN_PF * (1 - PLANE_PF))


def island(rng: np.random.Generator) -> Problem:
    centre = brentq(lambda centre: ncx2.cdf(1, 2, centre**2) - HIDDEN_PF, 0.1, 12)
    g = beside_plane(lambda z: np.hypot(z[:, 1] - centre, z[:, 2]) - 1, sloped=True)
    return turned(rng, 10, g, PLANE_PF + HIDDEN_PF * (1 - PLANE_PF))


def near_mode(rng: np.random.Generator) -> Problem:
    cos, distance = 0.9, BETA + 0.2
    sin = math.sqrt(1 - cos**2)
    added = quad(lambda z1: norm.pdf(z1) * ndtr((cos * z1 - distance) / sin), -9, BETA, epsabs=0)[0]
    g = beside_plane(lambda z: distance - cos * z[:, 0] - sin * z[:, 1], sloped=False)
    return turned(rng, 200, g, PLANE_PF + added)


def dozen_modes(rng: np.random.Generator) -> Problem:
    return turned(rng, 12, lambda z: BETA - z.max(axis=1), 1 - (1 - PLANE_PF) ** 12, hidden=False)


def outliers(rng: np.random.Generator) -> Problem:
    noise = t(6, scale=0.4)
    pf = quad(lambda z1: norm.pdf(z1) * noise.cdf(z1 - BETA), -9, 9, epsabs=0)[0]
    return turned(rng, 2, lambda z: plane(z) + noise.rvs(len(z), random_state=rng), pf, hidden=False)


PROBLEMS: dict[str, Callable[[np.random.Generator], Problem]] = {
    "narrow-corner": partial(corner, inputs=30, sloped=False),
    "sloped-corner": partial(corner, inputs=10, sloped=True),
    "sloped-island": island,
    "near-mode": near_mode,
    "dozen-modes": dozen_modes,
    "outliers": outliers,
}


def _problem(name: str, seed: int) -> Problem:
    return PROBLEMS[name](np.random.default_rng([seed, 1]))


def blind_spots(seeds: range) -> Iterator[Case]:
    for name in PROBLEMS:
        yield from (Case("blind-spots", name, seed, partial(_problem, name, seed), 200_000) for seed in seeds)
