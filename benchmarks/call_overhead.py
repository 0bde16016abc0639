"""What reliab adds to a model call, and how busy it keeps its workers. The ledger is on throughout.

Usage: python benchmarks/call_overhead.py
"""

import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

import kslib
from kslib.studies.options import Options
from kslib.studies.workplace import open_evaluator

NORMAL = {"distribution": "normal", "mean": 0, "std": 1}
POINTS, WORKERS, SLEEP = 400, 8, 0.2
CHEAP_BATCH, CHEAP_BATCHES = 100_000, 50


def clocks() -> np.ndarray:
    """Wall time, and the CPU time of this process and all that descend from it, living or not."""
    family = [psutil.Process(), *psutil.Process().children(recursive=True)]
    return np.array([time.perf_counter(), sum(sum(process.cpu_times()[:4]) for process in family)])


def evaluate(folder: Path, keys: dict, points: int, workers: int = 1, batches: int = 1) -> np.ndarray:
    spec = kslib.load_spec({"inputs": {"a": NORMAL, "b": NORMAL}, **keys}, folder=folder)
    u = np.random.default_rng(0).standard_normal((points, 2))
    with open_evaluator(spec, Options(folder / "out", workers, fresh=True)) as g:
        start = clocks()
        for _ in range(batches):
            g(u)
        return clocks() - start


def solver(script: str) -> dict:
    model = {
        "command": ["sh", "-c", script],
        "templates": {"deck": "deck.in"},
        "outputs": {"y": {"regex": r"y (\S+)"}},
    }
    return {"model": model, "limit_state": {"expression": "y"}}


def main(folder: Path) -> None:
    (folder / "deck.in").write_text("{{a}} {{b}}\n")
    (folder / "model.py").write_text("def g(a, b): return 3 - a - b\n")

    wall, _ = evaluate(folder, solver(f"sleep {SLEEP}; echo y 1"), POINTS, WORKERS)
    efficiency = POINTS * SLEEP / WORKERS / wall
    print(f"{POINTS} calls of {SLEEP} s on {WORKERS} workers: {wall:.2f} s, efficiency {efficiency:.1%}")

    start = clocks()
    for _ in range(POINTS):
        subprocess.run(["sh", "-c", "echo y 1"], stdout=subprocess.DEVNULL, check=True)
    bare = clocks() - start
    wall, cpu = (evaluate(folder, solver("echo y 1"), POINTS) - bare) / POINTS * 1e3
    print(f"added to a solver's call, beyond starting it: {wall:.2f} ms ({cpu:.2f} ms of CPU)")

    for name, limit_state, points, batches in (
        ("an expression", {"expression": "3 - a - b"}, CHEAP_BATCH, CHEAP_BATCHES),
        ("a vectorised function", {"python": "model.py:g"}, CHEAP_BATCH, CHEAP_BATCHES),
        ("a pointwise function", {"python": "model.py:g", "vectorized": False}, 20_000, 1),
    ):
        _, cpu = evaluate(folder, {"limit_state": limit_state}, points, batches=batches)
        print(f"a whole call of {name}: {cpu / (points * batches) * 1e9:,.0f} ns of CPU")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
