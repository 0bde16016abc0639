"""A seeded family of limit states with a trap: a step, a kink, or a second region that nothing slopes towards.

    python benchmarks/traps.py [--method auto] [--first 0] [--runs 400] [--workers 2] [--out runs.jsonl]

The number of a run fixes its problem and its seed. Each problem is a smooth base, β - z1 + κ z3², and a trap of
random place, size and direction. The z are independent standard normals along the axes of 2 to 50 inputs, or
along oblique directions, and the method sees one number a call. A call has touched the trap if the trap changed
its value. The true pf is by quadrature.
"""

import argparse
import json
import math
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from multiprocessing import Pool
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri
from scipy.stats import ncx2
from threadpoolctl import threadpool_limits

from kslib import load_spec
from kslib.arrays import Array
from kslib.errors import BudgetExhausted
from kslib.estimation.task import Task
from kslib.methods.table import load_method
from kslib.spec.inputs import build_inputs
from kslib.structure.anatomy import Insight

KINDS = ("step", "kink", "plane", "cliff", "corner", "island")
SIZES = ((2, 7), (8, 20), (21, 50))
EDGES = np.linspace(-9, 9, 3601)
Z2, Z2_MASSES = (EDGES[1:] + EDGES[:-1])[:, None] / 2, np.diff(ndtr(EDGES))
Z3, Z3_MASSES = np.polynomial.hermite_e.hermegauss(40)
Z3_MASSES = Z3_MASSES / Z3_MASSES.sum()


@dataclass
class Trap:
    kind: str
    frame: Array
    base: Callable[[Array], Array]
    trapped: Callable[[Array], Array]
    bend: float
    """The output is (exp(bend g) - 1) / bend, as few models are linear in their standard normals."""
    pf: float
    base_pf: float
    max_calls: int | None = None
    calls: int = 0
    touches: int = 0

    @property
    def dimension(self) -> int:
        return len(self.frame)

    @property
    def remaining(self) -> int:
        return sys.maxsize if self.max_calls is None else self.max_calls - self.calls

    def __call__(self, u: Array) -> Array:
        if len(u) > self.remaining:
            raise BudgetExhausted
        z = u @ self.frame
        g = self.trapped(z)
        self.calls += len(u)
        self.touches += int(np.sum(g != self.base(z)))
        return np.expm1(self.bend * g) / self.bend if self.bend else g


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
        return Trap(kind, frame, base, lambda z: base(z) - size * shape(z[:, 1]), bend, pf, base_pf)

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

    return Trap(kind, frame, base, trapped, bend, pf, base_pf)


def run_once(job: tuple[int, str, int | None]) -> dict[str, Any]:
    number, name, max_calls = job
    return solve(replace(make_trap(number), max_calls=max_calls), name, number)


def solve(trap: Trap, name: str, number: int) -> dict[str, Any]:
    method, start = load_method(name), time.process_time()
    normal = {"distribution": "normal", "mean": 0, "std": 1, "size": trap.dimension}
    inputs = build_inputs(load_spec({"inputs": {"u": normal}, "limit_state": {"expression": "u[0]"}}))
    black_box = Insight(inputs, np.arange(trap.dimension), None, lambda: None)  # as a run gives it
    with threadpool_limits(1):
        estimate = method.solve(Task(trap, np.random.default_rng([number, 2]), insight=black_box), method.options())
    interval = estimate.interval if estimate.verified else None
    return {
        "number": number,
        "kind": trap.kind,
        "inputs": trap.dimension,
        "share": 1 - trap.base_pf / trap.pf,
        "touches": trap.touches,
        "status": estimate.status,
        "ratio": (estimate.pf or 0.0) / trap.pf,
        "held": interval and bool(interval[0] <= trap.pf <= interval[1]),
        "calls": trap.calls,
        "chosen": estimate.details.get("chosen"),
        "seconds": time.process_time() - start,
    }


def summary(label: str, runs: list[dict[str, Any]]) -> str:
    converged = [run for run in runs if run["status"] == "converged"]
    held = [run["held"] for run in runs if run["held"] is not None]
    cells = [
        label,
        len(runs),
        len(converged),
        f"{sum(held)} of {len(held)}",
        sum(not 0.5 <= run["ratio"] <= 2 for run in converged),
        f"{np.median([run['calls'] for run in runs]):,.0f}" if runs else "",
    ]
    return f"| {' | '.join(map(str, cells))} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--method", default="auto")
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--runs", type=int, default=400)
    parser.add_argument("--max-calls", type=int)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--out", type=Path, help="a line of JSON for each run")
    given = parser.parse_args()
    jobs = [(number, given.method, given.max_calls) for number in range(given.first, given.first + given.runs)]
    runs = []
    with Pool(given.workers) as pool:
        for run in pool.imap_unordered(run_once, jobs):
            runs.append(run)
            if given.out:
                given.out.write_text("".join(f"{json.dumps(run)}\n" for run in runs), encoding="utf-8")
    print("| trap | runs | converged | verified intervals that held | converged, over 2× off | median calls |")
    print("|---|---|---|---|---|---|")
    for word, touched in (("touched", True), ("untouched", False)):
        chosen = [run for run in runs if bool(run["touches"]) == touched]
        for kind in KINDS:
            if of_kind := [run for run in chosen if run["kind"] == kind]:
                print(summary(f"{kind}, {word}", of_kind))
        print(summary(f"**all {word}**", chosen))
    print(
        f"\n| runs in which no call touched the | {' | '.join(f'{low} to {high} inputs' for low, high in SIZES)} |"
    )
    print("|---" * (1 + len(SIZES)) + "|")
    for kind in KINDS:
        groups = [
            [run for run in runs if run["kind"] == kind and low <= run["inputs"] <= high] for low, high in SIZES
        ]
        cells = [f"{sum(not run['touches'] for run in group)} of {len(group)}" for group in groups]
        print(f"| {kind} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
