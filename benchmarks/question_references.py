"""The exact answers of the examples in configs/questions, by quadrature that uses nothing of reliab."""

import math
from collections.abc import Callable, Mapping

import numpy as np
from scipy import stats
from scipy.special import ndtr

Design = Mapping[str, float]

_NODES = np.linspace(-8, 8, 81)
_WEIGHTS = np.exp(-(_NODES**2) / 2) / np.exp(-(_NODES**2) / 2).sum()


def lognormal(mean: float, std: float) -> stats.rv_continuous:
    variance = math.log1p((std / mean) ** 2)
    return stats.lognorm(math.sqrt(variance), scale=mean * math.exp(-variance / 2))


def gumbel(mean: float, std: float) -> stats.rv_continuous:
    scale = std * math.sqrt(6) / math.pi
    return stats.gumbel_r(mean - np.euler_gamma * scale, scale)


def expectation(function: Callable[..., np.ndarray], *inputs: stats.rv_continuous) -> float:
    values = function(*np.meshgrid(*(each.isf(ndtr(_NODES)) for each in inputs), indexing="ij", sparse=True))
    for _ in inputs:
        values = values @ _WEIGHTS
    return float(values)


def column(design: Design) -> dict[str, float]:
    rest = math.pi**2 * design["b"] * design["h"] ** 3 / 12
    inputs = lognormal(1e4, 500), lognormal(3000, 30)
    return {"": expectation(lambda E, L: lognormal(0.6, 0.06).cdf(1.4622e6 * L**2 / (rest * E)), *inputs)}


def short_column(design: Design) -> dict[str, float]:
    def given(u: np.ndarray, v: np.ndarray) -> np.ndarray:
        thrust = (500 + 100 * u) / (design["b"] * design["h"])
        moment = 4 * (2000 + 400 * (u / 2 + math.sqrt(0.75) * v)) / (design["b"] * design["h"] ** 2)
        return lognormal(5, 0.5).cdf(moment / 2 + np.hypot(moment / 2, thrust))

    return {"": expectation(given, stats.norm(), stats.norm())}


def youn_choi(design: Design) -> dict[str, float]:
    """Each check is solved for X2."""
    u = np.linspace(-8, 8, 16001)
    x, weights = design["X1.mean"] + 0.6 * u, stats.norm.pdf(u) * (u[1] - u[0])
    below = stats.norm(design["X2.mean"], 0.6).cdf
    a, b, c = 5, 8 * (x - 5) - 2 * (x - 12), 4 * (x - 5) ** 2 + (x - 12) ** 2 - 120
    root = np.sqrt(np.maximum(b**2 - 4 * a * c, 0))
    given = {
        "g1": below(20 / (x**2 + 1e-300)),
        "g2": below((root - b) / (2 * a)) - below((-root - b) / (2 * a)),
        "g3": 1 - below((75 - x**2) / 8),
    }
    return {name: float(weights @ chances) for name, chances in given.items()}


def partial_factors(design: Design) -> dict[str, float]:
    def given(G: np.ndarray, Q1: np.ndarray, Q2: np.ndarray) -> np.ndarray:
        return lognormal(1, 0.15).cdf((0.4 * G + 0.6 * Q1 + 0.3 * Q2) / design["z"])

    return {"": expectation(given, stats.norm(1, 0.1), gumbel(1, 0.2), gumbel(0.77, 0.4))}


def levee(w: float) -> float:
    def given(H: np.ndarray, c: np.ndarray) -> np.ndarray:
        return lognormal(6, 2).sf(3 * (c - w) / np.sqrt(9.81 * H / (2 * math.pi)))

    return expectation(given, lognormal(3, 1), lognormal(10, 0.05))


def beam_checks() -> dict[str, float]:
    load, thrust, depth = gumbel(2e4, 4e3), gumbel(4e5, 8e4), stats.norm(0.2, 0.003)
    modulus, strength = lognormal(210e9, 10.5e9), lognormal(355e6, 24.85e6)
    return {
        "stress": expectation(lambda f, N, d: load.sf((f - N / (0.1 * d)) * d**2 / 270), strength, thrust, depth),
        "sag": expectation(lambda E, d: load.sf(0.054 * 384 * E * d**3 / 120 / (5 * 6**4)), modulus, depth),
        "buckling": expectation(lambda E, d: thrust.sf(math.pi**2 * E * d * 0.1**3 / 12 / 36), modulus, depth),
    }


DESIGNS: dict[str, tuple[Callable[[Design], dict[str, float]], float]] = {
    "column": (column, 238.45**2),
    "short_column": (short_column, 8.648 * 25),
    "youn_choi": (youn_choi, 7.275),
    "partial_factors": (partial_factors, 3.144),
}
"""The true pf of each check at a design, and the least cost."""
