"""Twelve problems of the kinds that engineers bring, against the answers of references.py.

    python benchmarks/engineering/score.py [--first 1] [--seeds 3] [PROBLEM ...]

A model that had read only the manual wrote the problems and their references, before it ran any of them.
"""

import argparse
import json
import statistics
import tempfile
from pathlib import Path
from typing import Any

import kslib
from kslib.questions.case_table import plan_cases
from kslib.questions.cases import Cases, Ending
from kslib.running.run import Options

HERE = Path(__file__).parent
REFERENCES = json.loads((HERE / "references.json").read_text())
SWEPT = {"pier_scour": "founding"}
MOST_CALLS = 500_000  # so that a study ends

Scored = tuple[int, list[tuple[dict[str, Any], float]]]
"""A run's calls, and each of its answers with the true pf."""


def solve(name: str, seed: int) -> Scored:
    path, true, settings = HERE / f"{name}.yaml", REFERENCES[name], [f"max_calls={MOST_CALLS}"]
    if name in SWEPT:
        endings: list[Ending] = []
        with tempfile.TemporaryDirectory() as folder:
            plan = plan_cases(path, settings, [f"{SWEPT[name]}={','.join(true)}"], None, None, seed)
            Cases(plan, Options(Path(folder))).run(endings.append)
        answers = [(vars(each.result), true[each.case.name.partition("=")[2]]["pf"]) for each in endings]
        return sum(answer["calls"] for answer, _ in answers), answers
    result = kslib.run(kslib.load_spec(path, settings=settings, seed=seed))
    if result.checks:
        return result.calls, [(check, true[key]["pf"]) for key, check in result.checks.items()]
    return result.calls, [(vars(result), true["pf"])]


def row(name: str, seeds: range) -> list[str]:
    if "design" in REFERENCES[name]:
        results = [kslib.design(HERE / f"{name}.yaml", seed=seed) for seed in seeds]
        costs = [result.objective / REFERENCES[name]["objective"] for result in results]
        converged = sum(result.status == "converged" for result in results)
        calls = statistics.median(result.calls for result in results)
        return [f"{converged} of {len(seeds)}", f"{calls:,.0f}", f"cost {min(costs):.3f} to {max(costs):.3f}", ""]
    runs = [solve(name, seed) for seed in seeds]
    answers = [pair for _, pairs in runs for pair in pairs]
    converged = sum(all(answer["status"] == "converged" for answer, _ in pairs) for _, pairs in runs)
    ratios = [(answer["pf"] or 0) / pf for answer, pf in answers]
    held = sum(bool(ends := answer["interval"]) and ends[0] <= pf <= ends[1] for answer, pf in answers)
    calls = statistics.median(count for count, _ in runs)
    scores = f"{min(ratios):.2f} to {max(ratios):.2f}", f"{held} of {len(answers)}"
    return [f"{converged} of {len(seeds)}", f"{calls:,.0f}", *scores]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", default=list(REFERENCES))
    parser.add_argument("--first", type=int, default=1)
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()
    print("| problem | converged | median calls | estimate over reference | intervals held |\n" + "|---" * 5 + "|")
    for name in arguments.problems:
        cells = row(name, range(arguments.first, arguments.first + arguments.seeds))
        print(f"| `{name}` | {' | '.join(cells)} |", flush=True)
