"""Designs, checks, curves, derivatives, early verdicts and a table of members, against exact answers.

python benchmarks/questions.py [--first 100] [--seeds 20] [designs checks curves derivatives verdicts members]
"""

import argparse
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import question_references as exact
from scipy.special import ndtri

import kslib
import reliab_examples
from kslib.studies.cases.plan import plan_cases
from kslib.studies.cases.solving import Cases, Ending
from kslib.studies.options import Options

EXAMPLES = Path(reliab_examples.__file__).parent
QUESTIONS = EXAMPLES / "questions"
UP_TO_TEN_INPUTS = (
    *("axial_beam", "circular_bar", "cantilever", "four_branch", "rp8", "rp22", "rp28", "rp35"),
    *("undamped_oscillator_1", "truss", "borehole", "hat", "quadratic_10"),
    *("damped_oscillator_15", "structures/three_checks", "structures/crack"),
)


def spread(calls: list[int]) -> str:
    return f"{statistics.median(calls):,.0f} ({max(calls):,})"


def holds(answer: dict, pf: float) -> bool:
    return bool(answer["interval"]) and answer["interval"][0] <= pf <= answer["interval"][1]


def designs(seeds: range) -> None:
    print("| design | median (most) calls | cost over the exact | truly met |\n|---|---|---|---|")
    for name, (true_pfs, least) in exact.DESIGNS.items():
        results = [kslib.design(QUESTIONS / f"{name}.yaml", seed=seed) for seed in seeds]
        excess = [result.objective / least - 1 for result in results]
        met = sum(max(true_pfs(r.design).values()) <= r.requirement["pf"] and r.requirement["met"] for r in results)
        costs = f"{min(excess):.1%} to {max(excess):.1%}"
        print(f"| `{name}` | {spread([r.calls for r in results])} | {costs} | {met} of {len(seeds)} |")


def checks(seeds: range) -> None:
    path, true = QUESTIONS / "beam_checks.yaml", exact.beam_checks()
    results = [kslib.run(path, seed=seed) for seed in seeds]
    held = sum(holds(result.checks[name], pf) for result in results for name, pf in true.items())
    print(f"three checks: {spread([result.calls for result in results])} calls, {held} of {3 * len(seeds)} held")
    for name, spec in kslib.load_spec(path).by_check().items():
        errors = [result.checks[name]["pf"] / true[name] - 1 for result in results]
        cov = statistics.median(result.checks[name]["cov"] for result in results)
        alone = spread([kslib.run(spec, seed=seed).calls for seed in seeds])
        print(f"  {name}: CoV {cov:.1%}, RMSE {np.sqrt(np.mean(np.square(errors))):.1%}; alone {alone} calls")


def curves(seeds: range) -> None:
    path = QUESTIONS / "levee.yaml"
    print(f"one point: {spread([kslib.run(path, seed=seed).calls for seed in seeds])} calls")
    for first in (0, -14):
        levels, totals, held = np.round(np.linspace(first, 6, 10), 2), [], 0
        for seed in seeds:
            endings: list[Ending] = []
            with tempfile.TemporaryDirectory() as folder:
                plan = plan_cases(path, (), [f"w={','.join(map(str, levels))}"], None, None, seed)
                Cases(plan, Options(Path(folder))).run(endings.append)
            totals.append(sum(ending.result.calls for ending in endings))
            held += sum(holds(vars(each.result), exact.levee(each.case.values["w"])) for each in endings)
        reach = f"from a pf of {exact.levee(first):.1e} to 0.5"
        print(f"ten points {reach}: {spread(totals)} calls, {held} of {10 * len(seeds)} held")


def derivatives(seeds: range) -> None:
    inputs = {name: {"distribution": "lognormal", "mean": size, "std": size} for name, size in (("R", 5), ("S", 1))}
    correlation = {"kind": "pearson", "pairs": [["R", "S", 0.5]]}
    spec = {"inputs": inputs, "correlation": correlation, "limit_state": {"expression": "R - S"}}
    results = [kslib.run(spec, seed=seed).sensitivities for seed in seeds]
    for name, key, value in (
        ("R", "mean", 0.5184),
        ("R", "std", -0.2548),
        ("S", "mean", -1.3629),
        ("S", "std", 0.0446),
    ):
        errors = [abs(result[name][key] / value - 1) for result in results]
        print(f"by the {key} of {name}: median error {np.median(errors):.1%}, largest {max(errors):.1%}")
    results = [kslib.run(QUESTIONS / "partial_factors.yaml", seed=seed).design_values for seed in seeds]
    for name, value in (("R", 0.847), ("Q1", 1.069)):
        print(f"factor of {name}: largest error {max(abs(r[name]['factor'] / value - 1) for r in results):.1%}")


def verdicts(seeds: range) -> None:
    print("| problem | inputs | 0.5 on the safe side | 0.5 on the other | wrong verdicts | intervals held |")
    print("|---|---|---|---|---|---|")
    for name in UP_TO_TEN_INPUTS:
        pf, cells, wrong, held = kslib.load_spec(path := EXAMPLES / f"{name}.yaml").reference.pf, [], 0, 0
        for gap in (-0.5, 0.5):
            spec = kslib.load_spec(path, settings=[f"require={{beta: {gap - ndtri(pf):.4f}, stop_early: true}}"])
            results = [kslib.run(spec, seed=seed) for seed in seeds]
            wrong += sum(
                result.status != "converged" or result.requirement["met"] != (gap < 0) for result in results
            )
            held += sum(holds(vars(result), pf) for result in results)
            cells.append(f"{spread([r.calls for r in results])}; {sum(r.calls > 100 for r in results)} over 100")
        inputs = sum(getattr(entry, "size", 0) or hasattr(entry, "size") for entry in spec.inputs.values())
        print(
            f"| `{path.stem}` | {inputs} | {' | '.join(cells)} | {wrong} | {held} of {2 * len(seeds)} |", flush=True
        )


def members(seeds: range) -> None:
    rng = np.random.default_rng(seeds[0])
    with tempfile.TemporaryDirectory() as folder:
        rows = [f"M{row},{rng.uniform(2.5, 4):.3f},{rng.uniform(0.8, 1.3):.3f}" for row in range(200)]
        (table := Path(folder, "members.csv")).write_text("\n".join(["name,z,Q1.mean", *rows]))
        command = [sys.executable, "-m", "reliab_cli.main", "run", QUESTIONS / "partial_factors.yaml"]
        start = time.perf_counter()
        subprocess.run([*command, "--cases", table, "--out", folder, "--seed", str(seeds[0])], capture_output=True)
        done = Path(folder, "summary.csv").read_text().count(",converged,")
        print(f"200 members of a formula: {time.perf_counter() - start:.0f} s, {done} converged")


if __name__ == "__main__":
    studies = {study.__name__: study for study in (designs, checks, curves, derivatives, verdicts, members)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", default=list(studies))
    parser.add_argument("--first", type=int, default=100)
    parser.add_argument("--seeds", type=int, default=20)
    arguments = parser.parse_args()
    for name in arguments.studies:
        studies[name](range(arguments.first, arguments.first + arguments.seeds))
