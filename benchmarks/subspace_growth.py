"""Time and memory of `assis` as the inputs grow tenfold.

    python benchmarks/subspace_growth.py [COUNT ...]

The limit state is a threshold less a product of lognormal inputs, and its reliability index is 4 at every size.
Each size runs in a process of its own, with one thread.
"""

import math
import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import kslib


def measure(count: int) -> str:
    spec = {
        "inputs": {
            "x": {"distribution": "lognormal", "log_mean": 0, "log_std": 0.25 / math.sqrt(count), "size": count}
        },
        "limit_state": {"expression": "exp(1) - prod(x)"},
        "method": "assis",
    }
    start = time.process_time()
    result = kslib.run(spec, seed=0)
    seconds, megabytes = time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return (
        f"| {count:,} | {result.status} | {result.beta:.3f} | {result.calls:,} | {seconds:.0f} | {megabytes:,.0f} |"
    )


if __name__ == "__main__":
    print("| inputs | status | β | calls | CPU s | peak MB |\n" + "|---" * 6 + "|")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        for row in pool.map(measure, [int(count) for count in sys.argv[1:]] or [500, 5000]):
            print(row, flush=True)
