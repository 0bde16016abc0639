"""Time and memory to load a spec and run `sis`, as its inputs, listed one by one, grow tenfold.

    python benchmarks/many_inputs.py [COUNT ...]

Each size runs in a process of its own, with one thread. The exact reliability index is 3 at every size.
"""

import math
import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import kslib

SAMPLES = 500


def write_spec(folder: Path, count: int) -> Path:
    """Normal and lognormal inputs in turn, each term of the sum being standard normal."""
    inputs, terms = [], []
    for i in range(count):
        if i % 2:
            inputs.append(f"  x{i}: {{distribution: lognormal, log_mean: 0, log_std: 1}}")
            terms.append(f"log(x{i})")
        else:
            inputs.append(f"  x{i}: {{distribution: normal, mean: {i}, std: 1}}")
            terms.append(f"x{i} - {i}")
    lines = [
        "inputs:",
        *inputs,
        f"limit_state:\n  expression: 3 - ({' + '.join(terms)}) / {math.sqrt(count)}",
        f"method: {{name: sis, samples: {SAMPLES}}}",
        "seed: 0",
    ]
    path = folder / f"inputs_{count}.yaml"
    path.write_text("\n".join(lines))
    return path


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def measure(count: int) -> str:
    with tempfile.TemporaryDirectory() as folder:
        kslib.run(write_spec(Path(folder), 2))  # so that imports count in neither figure
        path = write_spec(Path(folder), count)
        idle, start = peak_megabytes(), time.process_time()
        spec = kslib.load_spec(path)
        loading_memory, loaded = peak_megabytes() - idle, time.process_time()
        result = kslib.run(spec)
        running_memory, ended = peak_megabytes() - idle, time.process_time()
    return (
        f"| {count:,} | {loaded - start:.2f} | {loading_memory:.0f} | {ended - loaded:.2f} "
        f"| {running_memory:.0f} | {result.calls:,} | {result.beta:.2f} |"
    )


def main() -> None:
    print("| inputs | load, CPU s | load, MB | run, CPU s | run, MB | calls | β |\n" + "|---" * 7 + "|")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        for row in pool.map(measure, [int(count) for count in sys.argv[1:]] or [1000, 10_000]):
            print(row, flush=True)


if __name__ == "__main__":
    main()
