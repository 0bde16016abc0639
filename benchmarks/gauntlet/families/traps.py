"""Black boxes with a trap: a step, a kink, or a second region that nothing slopes towards.

A number fixes each problem. It is a smooth base, β - z1 + κ z3², and a trap of random place, size and direction.
The z are independent standard normals along the axes of 2 to 50 inputs, or along oblique directions. The true pf is
by quadrature.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri
from scipy.stats import ncx2

from ..problem import Array, Case, Problem, Truth, standard_normals

KINDS = ("step", "kink", "plane", "cliff", "corner", "island")
EDGES = np.linspace(-9, 9, 3601)
Z2, Z2_MASSES = (EDGES[1:] + EDGES[:-1])[:, None] / 2, np.diff(ndtr(EDGES))
Z3, Z3_MASSES = np.polynomial.hermite_e.hermegauss(40)
Z3_MASSES = Z3_MASSES / Z3_MASSES.sum()


@dataclass
class Trap:
    frame: Array
    base: Callable[[Array], Array]
    trapped: Callable[[Array], Array]
    bend: float
    """The output is (exp(bend g) - 1) / bend, as few models are linear in their standard normals."""
    pf: float
    met: bool = False
    """Whether the trap has changed the value of a call."""

    def g(self, u: Array) -> Array:
        z = u @ self.frame
        g = self.trapped(z)
        self.met |= bool(np.any(g != self.base(z)))
        return np.expm1(self.bend * g) / self.bend if self.bend else g

    def problem(self, hidden: bool = True) -> Problem:
        spec = {"inputs": {"u": standard_normals(len(self.frame))}, "limit_state": {"python": self.g}}
        return Problem(spec, {"pf": Truth(self.pf)}, (lambda: self.met) if hidden else None)


def make_trap(number: int) -> Trap:
    rng = np.random.default_rng([number, 1])

    def log_uniform(low: float, high: float) -> float:
        return math.exp(rng.uniform(math.log(low), math.log(high)))

    kind = KINDS[number % len(KINDS)]
    dimension = round(log_uniform(2 + 2 * (kind == "corner") + (kind == "island"), 50))
    frame = (
        np.linalg.qr(rng.standard_normal((dimension, dimension)))[0] if rng.random() < 0.5 else np.eye(dimension)
    )
    beta = rng.uniform(2.8, 4.8)
    curvature = rng.uniform(-0.05, 0.1) if dimension > 2 + (kind in ("corner", "island")) * 2 else 0.0
    curvature *= rng.random() < 0.5
    bend = rng.uniform(-0.25, 0.25) * (rng.random() < 0.5)
    threshold = beta + curvature * Z3**2
    base_pf = float(ndtr(-threshold) @ Z3_MASSES)
    added = log_uniform(0.15, 5) * base_pf  # what the trap is to add to pf

    def base(z: Array) -> Array:
        return beta - z[:, 0] + curvature * z[:, -1] ** 2

    def average(conditional_pf: Array) -> float:
        return float(Z2_MASSES @ conditional_pf @ Z3_MASSES)

    if kind in ("step", "kink"):
        start = EDGES[EDGES.searchsorted(-ndtri(log_uniform(0.005, 0.2)))]  # on 0.5% to 20% of the boundary

        def shape(z2: Array) -> Array:
            return 1.0 * (z2 > start) if kind == "step" else np.maximum(z2 - start, 0)

        size = brentq(lambda size: average(ndtr(size * shape(Z2) - threshold)) - base_pf - min(added, 2e-3), 0, 500)
        pf = average(ndtr(size * shape(Z2) - threshold))
        return Trap(frame, base, lambda z: base(z) - size * shape(z[:, 1]), bend, pf)

    if kind in ("plane", "cliff"):
        angle, distance = math.radians(rng.uniform(45, 180)), -float(ndtri(added))
        cos, sin = math.cos(angle), math.sin(angle)
        crossing = (distance - sin * Z2) / cos
        both = (
            ndtr(-np.minimum(crossing, threshold)) if cos > 0 else np.minimum(ndtr(crossing) + ndtr(-threshold), 1)
        )
        pf = average(both)

        def margin(z: Array) -> Array:
            return distance - cos * z[:, 0] - sin * z[:, 1]
    elif kind == "corner":
        faces = int(rng.integers(2, min(dimension - 2, 5) + 1))
        start, pf = -float(ndtri(added ** (1 / faces))), base_pf + added - base_pf * added

        def margin(z: Array) -> Array:
            return start - z[:, 1 : 1 + faces].min(axis=1)
    else:
        radius = rng.uniform(0.7, 2)
        centre = brentq(lambda centre: ncx2.cdf(radius**2, 2, centre**2) - added, 0.1, 12)
        pf = base_pf + added - base_pf * added

        def margin(z: Array) -> Array:
            return np.hypot(z[:, 1] - centre, z[:, 2]) - radius

    steepness = log_uniform(1, 20)
    sloped = kind == "plane" or (kind != "cliff" and rng.random() < 0.5)

    def trapped(z: Array) -> Array:
        return np.minimum(base(z), steepness * margin(z) if sloped else np.where(margin(z) > 0, np.inf, -1.0))

    return Trap(frame, base, trapped, bend, pf)


def _problem(number: int) -> Problem:
    return make_trap(number).problem()


def traps(numbers: range) -> Iterator[Case]:
    for number in numbers:
        yield Case("traps", f"{KINDS[number % len(KINDS)]}-{number}", number, partial(_problem, number))
