"""reliab beside OpenTURNS and Pystra, one job at a time and on one thread. `make compare` runs it.

python benchmarks/compare/compare.py PEERS_PYTHON [SEEDS]
"""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import problems

HERE = Path(__file__).parent
ONE_THREAD = os.environ | dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
PEERS, SEEDS = sys.argv[1], int(sys.argv[2]) if len(sys.argv) > 2 else 5
DESIGNS = 20  # the error of an expansion scatters by a factor of two between designs


def measure(tool, job, seeds=SEEDS):
    """Each figure of the job, as an array over the seeds."""
    command = [sys.executable if tool == "reliab" else PEERS, HERE / f"with_{tool.lower()}.py", job, str(seeds)]
    output = subprocess.run(command, env=ONE_THREAD, stdout=subprocess.PIPE, check=True).stdout
    records = json.loads(output.splitlines()[-1])
    return {key: np.array([record[key] for record in records if key in record]) for key in records[0]}


def row(work, ours, against, theirs, unit, accuracy=""):
    print(
        f"| {work} | {ours:.3g} {unit} | {against} | {theirs:.3g} {unit} | {theirs / ours:.3g} | {accuracy} |",
        flush=True,
    )


def compare_samplers():
    def microseconds(tool, job):
        runs = measure(tool, job, 3)
        return 1e6 * np.min(runs["seconds"] / runs["calls"])

    peer, bare = microseconds("OpenTURNS", "subset"), microseconds("reliab", "bare")
    for method in ("subset", "sis"):
        ours = microseconds("reliab", method)
        row(f"`{method}`, a call", ours, "OpenTURNS subset", peer, "µs")
        row(f"`{method}`, a call", ours, "drawing and evaluating", bare, "µs")


def compare_expansions():
    for name in problems.EXPANSIONS:
        ours, peer = measure("reliab", name, DESIGNS), measure("OpenTURNS", name, DESIGNS)
        errors = f"relative MSE {np.median(ours['error']):.1e} against {np.median(peer['error']):.1e}"
        row(
            f"PCE fit, {name}",
            np.median(ours["seconds"]),
            "OpenTURNS LARS",
            np.median(peer["seconds"]),
            "s",
            errors,
        )
        row(f"1e6 predictions, {name}", ours["predicting"][0], "OpenTURNS", peer["predicting"][0], "s")


def compare_learning(method, job, tools):
    def accuracy(runs):
        rmse = np.sqrt(np.mean((runs["pf"] / problems.FOUR_BRANCH_PF - 1) ** 2))
        return f"{rmse:.1%} in {runs['calls'].mean():.0f} calls"

    ways = {"on equal terms": measure("reliab", f"{job}-printed"), "our defaults": measure("reliab", job)}
    for tool in tools:
        peer = measure(tool, job)
        for way, ours in ways.items():
            errors = f"RMSE {accuracy(ours)} against {accuracy(peer)}"
            row(f"`{method}`, {way}", ours["seconds"].mean(), tool, peer["seconds"].mean(), "s", errors)


def compare_starts():
    def wall_seconds(*command):
        start = time.perf_counter()
        subprocess.run(command, env=ONE_THREAD, stdout=subprocess.DEVNULL, check=True)
        return time.perf_counter() - start

    def best(*command):
        return min(wall_seconds(*command) for _ in range(10))

    reliab, peer = Path(sys.executable).with_name("reliab"), best(PEERS, "-c", "import openturns")
    row("`reliab --help`", best(reliab, "--help"), "importing OpenTURNS", peer, "s")
    spec = HERE.parents[1] / "configs" / "axial_beam.yaml"
    row("`reliab validate`", best(reliab, "validate", spec), "importing OpenTURNS", peer, "s")


def main():
    has_pystra = subprocess.run([PEERS, "-c", "import pystra.active_learning"], capture_output=True).returncode == 0
    if not has_pystra:
        print("Pystra 2 needs Python 3.12, so its rows are skipped. Name one: make compare PEERS_PYTHON=...\n")
    print("| work | reliab | against | its time | its time over ours | accuracy |\n" + "|---" * 6 + "|")
    compare_samplers()
    compare_expansions()
    if has_pystra:
        compare_learning("apcb-mcs", "bootstrap", ["Pystra"])
    compare_learning("ak-mcs", "kriging", ["OpenTURNS", "Pystra"] if has_pystra else ["OpenTURNS"])
    plate = measure("reliab", "plate")
    row("the plate", plate["seconds"].mean(), "its own model", plate["model"].mean(), "s")
    compare_starts()


if __name__ == "__main__":
    main()
