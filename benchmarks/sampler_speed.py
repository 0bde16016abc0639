"""The samplers' own cost: against bare drawing and evaluating, and as the sample grows tenfold.

    python benchmarks/sampler_speed.py

Whole runs of configs/quadratic_100.yaml on one thread, in CPU time, the best of three seeds.
"""

import time
import tracemalloc
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import kslib

SPEC = Path(__file__).parent.parent / "configs" / "quadratic_100.yaml"
SEEDS = range(3)
SIZES = {"subset": (2_000, 20_000), "sis": (2_000, 20_000), "mc": (100_000, 1_000_000)}


def bare_seconds_a_call(batch: int = 2_000, batches: int = 100) -> float:
    """In batches that stay in the cache, which is the fastest way and so the hardest to match."""
    rng = np.random.default_rng(0)
    start = time.process_time()
    for _ in range(batches):
        u = rng.standard_normal((batch, 100))
        _ = 4 + 5 / 4 * (u[:, 0] - u[:, 1]) ** 2 - u.sum(axis=1) / 10
    return (time.process_time() - start) / (batch * batches)


def timed_run(spec: kslib.Spec, seed: int) -> tuple[float, int]:
    start = time.process_time()
    calls = kslib.run(spec, seed=seed).calls
    return time.process_time() - start, calls


def peak_megabytes(spec: kslib.Spec) -> float:
    tracemalloc.start()
    kslib.run(spec, seed=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main() -> None:
    print(f"{'method':8}{'samples':>10}{'calls':>10}{'seconds':>9}{'µs/call':>9}{'of bare':>9}{'peak MB':>9}")
    for method, sizes in SIZES.items():
        for samples in sizes:
            spec = kslib.load_spec(SPEC, method=method, settings=[f"method.samples={samples}"])
            bare = min(bare_seconds_a_call() for _ in SEEDS)
            seconds, calls = min((timed_run(spec, seed) for seed in SEEDS), key=lambda run: run[0] / run[1])
            print(
                f"{method:8}{samples:10,}{calls:10,}{seconds:9.3f}{1e6 * seconds / calls:9.2f}"
                f"{seconds / calls / bare:9.2f}{peak_megabytes(spec):9.1f}"
            )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
