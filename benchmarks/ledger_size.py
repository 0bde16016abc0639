"""How long a ledger takes to open, and in how much memory. Each call has a line of its own, as a solver's has.

Usage: python benchmarks/ledger_size.py [CALLS ...]
"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import kslib
from kslib.calls.ledger.records import calls_record
from kslib.files.records import line_of
from kslib.studies.options import Options
from kslib.studies.workplace import open_evaluator

INPUTS = 10
SPEC = {
    "inputs": {"u": {"distribution": "normal", "mean": 0, "std": 1, "size": INPUTS}},
    "model": {"python": "model.py:solve"},
    "limit_state": {"expression": "9 - stress"},
}


def fill(folder: Path, calls: int) -> None:
    (folder / "model.py").write_text("def solve(u): return {'stress': u.sum(axis=1), 'sag': u[:, 0]}")
    with open_evaluator(kslib.load_spec(SPEC, folder=folder), Options(folder)):
        pass
    rng = np.random.default_rng(0)
    with (folder / "journal.jsonl").open("ab") as file:
        for number in range(calls):
            u = rng.standard_normal(INPUTS)
            row = np.array([[number, *u, u.sum(), u[0], 9 - u.sum()]])
            file.write(line_of(calls_record(0, row, {"stress": None, "sag": None}, {}, {})))


def measure(folder: Path) -> None:
    """Up to the first answers from it."""
    start, u = time.perf_counter(), np.random.default_rng(0).standard_normal((100, INPUTS))
    with open_evaluator(kslib.load_spec(SPEC, folder=folder), Options(folder, resume=True)) as g:
        g(u)
        assert g.account.reused_calls == len(u)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    print(f"{time.perf_counter() - start:.1f} s, {peak:,.0f} MB")


if __name__ == "__main__" and sys.argv[1:2] == ["--open"]:
    measure(Path(sys.argv[2]))
elif __name__ == "__main__":
    for count in map(int, sys.argv[1:] or (100_000, 1_000_000, 10_000_000)):
        with tempfile.TemporaryDirectory() as scratch:
            fill(Path(scratch), count)
            print(f"{count:,} calls: ", end="", flush=True)
            subprocess.run([sys.executable, __file__, "--open", scratch], check=True)
