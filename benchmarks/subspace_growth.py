"""Calls, time and memory of `auto` as the inputs grow.

    python benchmarks/subspace_growth.py

`soft_beam` is a field's terms in order of importance. The dense ridge has a slope of random size in every input, so
no prior helps. Each run has a process of its own, with one thread.
"""

import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from scipy.special import ndtr

import kslib
from reliab_examples.structures.models.many_inputs import tip_deflection

CASES = [
    ("soft_beam", 200),
    ("soft_beam", 1000),
    ("soft_beam", 10_000),
    ("dense ridge", 500),
    ("dense ridge", 5000),
]
BEAM_PF = 3.172e-5  # with 200 terms. The later ones hold under 0.01% of the field's variance


def measure(case: tuple[str, int]) -> str:
    name, count = case
    inputs = {"xi": {"distribution": "normal", "mean": 0, "std": 1, "size": count}}
    if name == "soft_beam":
        inputs["load"] = {"distribution": "gumbel", "mean": 1, "cov": 0.2}
        g, pf = tip_deflection, BEAM_PF
    else:
        slopes = np.random.default_rng(0).standard_normal(count)
        slopes /= np.linalg.norm(slopes)
        g, pf = (lambda xi: np.e - np.exp(xi @ slopes / 4)), ndtr(-4)
    start = time.process_time()
    result = kslib.run({"inputs": inputs, "limit_state": {"python": g}}, seed=0)
    seconds, megabytes = time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    cells = name, f"{count:,}", result.status, f"{result.pf / pf - 1:+.1%}", f"{result.calls:,}"
    return f"| {' | '.join(cells)} | {seconds:.0f} | {megabytes:,.0f} |"


if __name__ == "__main__":
    print("| problem | terms | status | error | calls | CPU s | peak MB |\n" + "|---" * 7 + "|")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        for row in pool.map(measure, CASES):
            print(row, flush=True)
