"""A dozen variations on a few limit states, each with its exact pf: rotated, rescaled, or with a jump.

z1 and z2 are independent standard normals along oblique directions of the inputs u. Each g is a black box.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy import stats
from scipy.special import ndtr

from ..problem import Array, Case, Problem, Truth, standard_normals

NODES = np.linspace(-10, 10, 20_001)


def over_z2(threshold: Callable[[Array], Array]) -> float:
    """The probability that z1 exceeds a function of z2."""
    return float(np.trapezoid(ndtr(-threshold(NODES)) * stats.norm.pdf(NODES), NODES))


def either(first: float, second: float) -> float:
    return first + second - first * second


PROBLEMS = {  # the number of inputs, g, and pf
    "valley_5": (5, "3.4 - z1 + 0.6 * z2^2", over_z2(lambda z: 3.4 + 0.6 * z**2)),
    "dome_50": (50, "4.4 - z1 - 0.2 * z2^2", over_z2(lambda z: 4.4 - 0.2 * z**2)),
    "huge_7": (7, "1e12 * (exp(0.5 * 4.2) - exp(0.5 * z1))", ndtr(-4.2)),
    "tiny_12": (12, "1e-15 * (5.9^3 + 5.9 - z1^3 - z1)", ndtr(-5.9)),
    "jump_3": (3, "where(z2 > 1, 2.9, 3.9) - z1", ndtr(-1) * ndtr(-2.9) + ndtr(1) * ndtr(-3.9)),
    "jump_50": (50, "where(z1 > 3.3, -2, 5 - z1 + 0.2 * tanh(z2))", ndtr(-3.3)),
    "opposite_2": (2, "min(3.6 - z1, 5 * (3.8 + z1))", ndtr(-3.6) + ndtr(-3.8)),
    "second_region_50": (50, "min(4 - z1, 4 * (4.1 - z2))", either(ndtr(-4), ndtr(-4.1))),
    "wedge_6": (6, "max(2.5 - z1, 2.2 - z2)", ndtr(-2.5) * ndtr(-2.2)),
    "shell_4": (4, "24 - sum(u^2)", stats.chi2.sf(24, 4)),
    "island_2": (2, "hypot(z1 - 4, z2) - 1.2", stats.ncx2.cdf(1.2**2, 2, 16)),
    "waves_4": (4, "3.7 + 0.4 * sin(2.5 * z2) - z1", over_z2(lambda z: 3.7 + 0.4 * np.sin(2.5 * z))),
}


def _problem(count: int, formula: str, pf: float, directions: Array) -> Problem:
    lines = [
        f"z{k} = " + " + ".join(f"({weight!r}) * u[{i}]" for i, weight in enumerate(direction))
        for k, direction in enumerate(directions.T.tolist(), 1)
    ]
    limit_state = {"expression": "\n".join([*lines, formula]), "black_box": True}
    return Problem({"inputs": {"u": standard_normals(count)}, "limit_state": limit_state}, {"pf": Truth(pf)})


def variations(seeds: range) -> Iterator[Case]:
    rng = np.random.default_rng(0)
    for name, (count, formula, pf) in PROBLEMS.items():
        make = partial(_problem, count, formula, pf, np.linalg.qr(rng.standard_normal((count, 2)))[0])
        yield from (Case("variations", name, seed, make) for seed in seeds)
