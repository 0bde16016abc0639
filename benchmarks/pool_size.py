"""Time and memory of `apcb-mcs` on four_branch as the pool and the replicates grow, each in a process of its own.

python benchmarks/pool_size.py
"""

import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import kslib

SPEC = Path(__file__).parent.parent / "configs" / "four_branch.yaml"


def measure(samples: int, replicates: int) -> str:
    settings = [f"method.samples={samples}", f"method.replicates={replicates}", "verify=false"]
    start = time.process_time()
    kslib.run(kslib.load_spec(SPEC, method="apcb-mcs", settings=settings), seed=0)
    seconds, megabytes = time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return f"| {samples:,} | {replicates} | {seconds:.1f} | {megabytes:.0f} |"


if __name__ == "__main__":
    print("| pool | replicates | CPU s | peak MB |\n" + "|---" * 4 + "|")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        print(*pool.map(measure, [100_000, 1_000_000, 1_000_000], [100, 100, 400]), sep="\n")
