"""The own time and memory of `auto` as the components grow tenfold, and on the example structures.

    python benchmarks/many_components.py [COUNT or SPEC ...]

The components are the sections of a fully stressed girder under twelve panel loads, so that all can govern. Each
case runs in a process of its own, with one thread.
"""

import multiprocessing
import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import kslib
from kslib.arrays import Array


def girder(count: int) -> dict[str, Any]:
    panels, sections = np.arange(1, 13) / 13, (np.arange(count) + 0.5) / count
    influence = np.minimum.outer(panels, sections) * (1 - np.maximum.outer(panels, sections))

    def stresses(deck: Array, traffic: Array, area: Array) -> dict[str, Array]:
        return {"stress": (deck[:, None] + traffic) @ (influence / influence.sum(axis=0)) / area[:, None]}

    inputs = {
        "strength": {"distribution": "lognormal", "mean": 3.1, "cov": 0.08},
        "area": {"distribution": "normal", "mean": 1, "std": 0.03},
        "deck": {"distribution": "normal", "mean": 1, "std": 0.08},
        "traffic": {"distribution": "gumbel", "mean": 1, "cov": 0.35, "size": 12},
    }
    return {
        "inputs": inputs,
        "model": {"python": stresses},
        "limit_state": {"expression": "strength - max(stress)"},
    }


def measure(case: str) -> str:
    with threadpool_limits(1):
        result = kslib.run(girder(int(case)) if case.isdigit() else case, seed=0)
    seconds = result.timing["total"] - result.timing["model"]
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return f"| {case} | {result.status} | {result.pf:.2e} | {result.calls:,} | {seconds:.1f} | {megabytes:,.0f} |"


if __name__ == "__main__":
    print("| case | status | pf | calls | own seconds | peak MB |\n" + "|---" * 6 + "|")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        for row in pool.map(measure, sys.argv[1:] or ["100", "1000", "10000"]):
            print(row, flush=True)
