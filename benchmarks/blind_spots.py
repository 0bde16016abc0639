"""The black boxes on which verification is known to be weak, and how weak it is there.

    python benchmarks/blind_spots.py [--first 100] [--seeds 40] [--workers 2] [CASE ...]

Each starts from the plane 4 - z1, in directions that the seed turns at random. A corner or an island holds three
times the plane's pf, so a run that misses it is four times too low. The true pf is exact, or by quadrature.
"""

import argparse
import math
from collections.abc import Callable
from functools import partial
from multiprocessing import Pool
from typing import Any

import numpy as np
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri
from scipy.stats import ncx2, norm, t
from traps import Trap, solve

from kslib.arrays import Array

BETA = 4.0
PLANE_PF = float(ndtr(-BETA))
HIDDEN_PF = 3 * PLANE_PF
STEEPNESS = 4.0

Margin = Callable[[Array], Array]


def plane(z: Array) -> Array:
    return BETA - z[:, 0]


def turned(rng: np.random.Generator, inputs: int, g: Margin, pf: float) -> Trap:
    return Trap("", np.linalg.qr(rng.standard_normal((inputs, inputs)))[0], plane, g, 0.0, pf, PLANE_PF)


def beside_plane(margin: Margin, sloped: bool) -> Margin:
    if sloped:
        return lambda z: np.minimum(plane(z), STEEPNESS * margin(z))
    return lambda z: np.where(margin(z) > 0, plane(z), np.minimum(plane(z), -1.0))


def corner(rng: np.random.Generator, inputs: int, sloped: bool) -> Trap:
    start = -ndtri(HIDDEN_PF ** (1 / 5))
    g = beside_plane(lambda z: start - z[:, 1:6].min(axis=1), sloped)
    return turned(rng, inputs, g, PLANE_PF + HIDDEN_PF * (1 - PLANE_PF))


def island(rng: np.random.Generator) -> Trap:
    centre = brentq(lambda centre: ncx2.cdf(1, 2, centre**2) - HIDDEN_PF, 0.1, 12)
    g = beside_plane(lambda z: np.hypot(z[:, 1] - centre, z[:, 2]) - 1, sloped=True)
    return turned(rng, 10, g, PLANE_PF + HIDDEN_PF * (1 - PLANE_PF))


def near_mode(rng: np.random.Generator) -> Trap:
    cos, distance = 0.9, BETA + 0.2
    sin = math.sqrt(1 - cos**2)
    added = quad(lambda z1: norm.pdf(z1) * ndtr((cos * z1 - distance) / sin), -9, BETA, epsabs=0)[0]
    g = beside_plane(lambda z: distance - cos * z[:, 0] - sin * z[:, 1], sloped=False)
    return turned(rng, 200, g, PLANE_PF + added)


def dozen_modes(rng: np.random.Generator) -> Trap:
    return turned(rng, 12, lambda z: BETA - z.max(axis=1), 1 - (1 - PLANE_PF) ** 12)


def outliers(rng: np.random.Generator) -> Trap:
    noise = t(6, scale=0.4)
    pf = quad(lambda z1: norm.pdf(z1) * noise.cdf(z1 - BETA), -9, 9, epsabs=0)[0]
    return turned(rng, 2, lambda z: plane(z) + noise.rvs(len(z), random_state=rng), pf)


CASES: dict[str, tuple[Callable[[np.random.Generator], Trap], str]] = {
    "narrow-corner": (partial(corner, inputs=30, sloped=False), "auto"),
    "near-mode": (near_mode, "auto"),
    "sloped-corner": (partial(corner, inputs=10, sloped=True), "auto"),
    "sloped-island": (island, "auto"),
    "corner-sis": (partial(corner, inputs=10, sloped=True), "sis"),
    "corner-subset": (partial(corner, inputs=10, sloped=True), "subset"),
    "dozen-modes": (dozen_modes, "auto"),
    "outliers": (outliers, "auto"),
}


def run_once(case: str, seed: int) -> dict[str, Any]:
    make, method = CASES[case]
    return solve(make(np.random.default_rng([seed, 1])), method, seed)


def summary(case: str, runs: list[dict[str, Any]]) -> str:
    verified = [run for run in runs if run["held"] is not None]
    cells = [
        f"`{case}`",
        sum(not run["touches"] for run in runs),
        f"{sum(run['held'] for run in verified)} of {len(verified)}",
        sum(not 0.5 <= run["ratio"] <= 2 for run in verified),
        f"{min((run['ratio'] for run in verified), default=math.nan):.2f}",
        f"{np.median([run['calls'] for run in runs]):,.0f}",
    ]
    return f"| {' | '.join(map(str, cells))} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cases", nargs="*", default=list(CASES), metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--first", type=int, default=100)
    parser.add_argument("--seeds", type=int, default=40)
    parser.add_argument("--workers", type=int, default=2)
    given = parser.parse_args()
    print("| case | untouched | intervals held | verified, over 2× off | lowest over the truth | median calls |")
    print("|---|---|---|---|---|---|")
    with Pool(given.workers) as pool:
        for case in given.cases:
            runs = pool.map(partial(run_once, case), range(given.first, given.first + given.seeds), chunksize=1)
            print(summary(case, runs), flush=True)


if __name__ == "__main__":
    main()
