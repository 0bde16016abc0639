"""What a run pays for after an edit, or from a table, and how often its interval then holds.

    python benchmarks/paid_calls.py [--method auto] [--first 100] [--seeds 20] [--out results/paid] [PROBLEM ...]

Each example's limit state becomes a model that gives a `margin`, with `min(margin) - reserve` on top. The truth
after each edit is by sampling that model directly, and for the plate by integrating its load out.
"""

import argparse
import json
import math
import shutil
import statistics
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from plate_reference import failure_probability

import kslib
import reliab_examples
from kslib.calls.problem import physical_columns
from kslib.files.tables import write_rows
from kslib.models.model import as_matrix
from kslib.sampling.designs import latin_hypercube
from kslib.studies.try_call import try_model
from kslib.studies.workplace import open_evaluator

EXAMPLES = Path(reliab_examples.__file__).parent
PROBLEMS = {  # and the input whose scatter is edited
    "axial_beam": "F",
    "rp22": "x1",
    "four_branch": "x1",
    "structures/three_checks": "load",
    "structures/diverging": "load",
    "damped_oscillator_15": "zs",
    "truss": "P",
    "structures/girder_components": "traffic",
    "structures/many_idle": "x",
    "plate": "load",
}
TABLE_ROWS = 150
MODEL = """
import sys, time
import numpy as np
from kslib.expressions.expression import Expression
sys.path.insert(0, {folder!r})
{definition}

def solve({names}):
    margins = g({passed})
    margins = np.column_stack(list(margins.values())) if isinstance(margins, dict) else margins
    time.sleep({seconds} * len(margins))  # the ledger keeps only calls that cost more than storing them
    return {{"margin": margins}}
"""


def as_model(name: str, folder: Path, seconds: float) -> dict[str, Any]:
    path = EXAMPLES / f"{name}.yaml"
    spec = kslib.load_spec(path).as_mapping()
    spec = {key: spec[key] for key in ("inputs", "correlation", "model", "limit_state", "on_error") if key in spec}
    if "model" in spec:
        return spec | {"model": {"python": f"{path.parent}/{spec['model']['python']}"}}
    file, _, function = spec["limit_state"].get("python", ":").partition(":")
    formula = f"g = lambda **x: Expression({spec['limit_state'].get('expression')!r})(x)"
    source = MODEL.format(
        folder=str((path.parent / file).parent),
        definition=f"from {Path(file).stem} import {function} as g" if file else formula,
        names=", ".join(spec["inputs"]),
        passed=", ".join(f"{name}={name}" for name in spec["inputs"]),
        seconds=seconds,
    )
    (model := folder / f"model_{int(bool(seconds))}.py").write_text(source)
    spec["inputs"]["reserve"] = 0.0
    return spec | {"model": {"python": f"{model}:solve"}, "limit_state": {"expression": "min(margin) - reserve"}}


def edits_of(name: str, spec: dict[str, Any]) -> dict[str, list[str]]:
    """A reserve of 5% of the median margin about doubles pf, and one of 20% makes it tenfold."""
    entry = spec["inputs"][PROBLEMS[name]]
    key = "cov" if "cov" in entry else "std"
    scatter = [f"inputs.{PROBLEMS[name]}.{key}={1.05 * entry[key]}"]
    if name == "plate":
        return {"limit": ["inputs.threshold=435"], "far limit": ["inputs.threshold=400"], "scatter": scatter}
    margin = try_model(kslib.load_spec(spec))["g"]
    near, far = ([f"inputs.reserve={share * float(np.min(margin))}"] for share in (0.05, 0.2))
    return {"limit": near, "far limit": far, "scatter": scatter, "table": []}


def write_table(spec: kslib.Spec, path: Path, seed: int) -> None:
    """As a parameter study gives it: a Latin hypercube of the inputs, which seldom holds a failure."""
    with open_evaluator(spec) as g, g.gathering() as outputs, path.open("w") as file:
        u = latin_hypercube(TABLE_ROWS, g.dimension, np.random.default_rng([seed, 7]))
        valued, margins = np.isfinite(g(u)), outputs["margin"]
        titles = [f"margin[{i}]" for i in range(margins.shape[1])] if margins.ndim == 2 else ["margin"]
        rows = np.column_stack([as_matrix(g.inputs.to_physical(u)), margins])[valued]
        write_rows(file, [[*physical_columns(g.inputs), *titles], *rows.tolist()])


def study(name: str, method: str, seeds: range, scratch: Path) -> dict[str, list[dict[str, Any]]]:
    spec, quick = as_model(name, scratch, 2e-4), as_model(name, scratch, 0)
    edits, runs = edits_of(name, spec), dict[str, list[dict[str, Any]]]()

    @cache
    def truth(*settings: str) -> float:
        if name == "plate":
            inputs = kslib.load_spec(spec, settings=settings).as_mapping()["inputs"]
            return failure_probability(inputs["threshold"], inputs["load"]["std"])[0]
        sampler = {"method": {"name": "subset", "samples": 100_000, "max_runs": 200}, "target_cov": 0.01}
        sampled = kslib.load_spec(quick | sampler, settings=settings, seed=0)
        return kslib.run(sampled).pf or math.nan

    def solve(label: str, seed: int, settings: list[str], **options: Any) -> None:
        edited = kslib.load_spec(spec, settings=settings, method=method, seed=seed)
        result, true = kslib.run(edited, out=scratch / "out", **options), truth(*settings)
        low, high = result.interval if result.verified and result.interval else (math.nan, math.nan)
        row = {"seed": seed, "paid": result.calls - result.reused_calls, "holds": low <= true <= high}
        runs.setdefault(label, []).append(row | {"error": (result.pf or 0) / true - 1, "status": result.status})

    for seed in seeds:
        solve("first", seed, [], fresh=True)
        shutil.copytree(scratch / "out", scratch / "first")
        for label, settings in edits.items():
            shutil.rmtree(scratch / "out")
            if label == "table":
                write_table(kslib.load_spec(quick), scratch / "runs.csv", seed)
                solve(label, seed, settings, data=scratch / "runs.csv")
            else:
                shutil.copytree(scratch / "first", scratch / "out")
                solve(label, seed, settings, resume=True)
        for folder in ("first", "out"):
            shutil.rmtree(scratch / folder)
    return runs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("problems", nargs="*", default=list(PROBLEMS))
    parser.add_argument("--method", default="auto")
    parser.add_argument("--first", type=int, default=100)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--out", type=Path, default=Path("results/paid"))
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)
    print(
        "| problem | run | median paid | most paid | intervals that hold | mean error |\n|---|---|---|---|---|---|"
    )
    for name in options.problems:
        with tempfile.TemporaryDirectory() as scratch:
            runs = study(name, options.method, range(options.first, options.first + options.seeds), Path(scratch))
        (options.out / f"{Path(name).name}.json").write_text(json.dumps(runs))
        for label, rows in runs.items():
            paid, held = [row["paid"] for row in rows], sum(row["holds"] for row in rows)
            error = statistics.mean(row["error"] for row in rows)
            figures = f"{statistics.median(paid):.0f} | {max(paid)} | {held} of {len(rows)} | {error:+.1%}"
            print(f"| {Path(name).name} | {label} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
