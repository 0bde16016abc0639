"""Commands that start from stored calls, each beside the same answers afresh.

A model reads a constant k, and gives y = z1 - t(z2, k) and w = z3, for standard normals along oblique directions of
its inputs. It is a file, since no ledger answers for a callable. Each answer is scored as a ratio to its exact pf.
"""

import json
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

from ..demands import near_the_least_cost
from ..problem import Case, Problem, Spec, Truth, standard_normals
from .variations import over_z2

PROBLEMS = {  # the number of inputs, and t
    "product_4": (4, "np.log(2.3 * k**1.5 - 0.05 * np.tanh(z2)) / 0.25"),
    "valley_5": (5, "3.2 * k + 0.3 * z2**2 / k"),
    "dome_20": (20, "3.6 * k - 0.08 * z2**2"),
    "waves_4": (4, "3.5 * k + 0.3 * np.sin(2.5 * z2 + 3 * k)"),
    "kink_3": (3, "3.4 * k - 0.8 * np.maximum(z2 - 1.5 * k, 0)"),
    "late_cliff_6": (6, "np.where(z2 > 7.7 - 3.5 * k, -6, 3.4 * k)"),
    "load_cases_3": (3, "4.2 + 0.7 * z2 * np.cos(200 * k)"),
}
DESIGNED = ("product_4", "valley_5", "dome_20", "waves_4", "kink_3")
VALUES = (0.85, 0.9, 0.95, 1.0, 1.05, 1.1, 1.15, 1.2)
EDITS = {"limit": {"c": -0.15}, "scatter": {"std": 1.04}}
BOUNDS = {"k": (0.8, 1.5), "c": (-0.8, 1.5)}
_BETA_OF_W, _REQUIRED_BETA = 2.8, 3.8
_MODEL = """
import time
import numpy as np

def solve(u, k):
    time.sleep(1e-4 * len(u))  # quicker calls are not all stored
    z1, z2, z3 = (u @ np.array({directions})).T
    return {{"y": z1 - ({threshold}), "w": z3}}
"""
Result = dict[str, Any]


def exact(name: str, k: float = 1.0, c: float = 0.0, std: float = 1.0) -> float:
    return over_z2(lambda z: (eval(PROBLEMS[name][1], {"np": np, "z2": std * z, "k": k}) + c) / std)


class Project:
    """Each command that is `afresh` has an empty folder."""

    def __init__(self, name: str, folder: Path, spec: Spec, settings: Sequence[str], afresh: bool) -> None:
        count, threshold = PROBLEMS[name]
        directions = np.linalg.qr(np.random.default_rng(count).standard_normal((count, 3)))[0]
        (folder / "model.py").write_text(_MODEL.format(directions=directions.tolist(), threshold=threshold))
        self.name, self.afresh, self._spec, self._settings = name, afresh, spec, list(settings)
        self._file, self._out = folder / "case.yaml", folder / "out"

    def run(self, keys: Spec, k: float = 1.0, c: float = 0.0, std: float = 1.0) -> Result:
        import kslib

        spec = kslib.load_spec(self._write(keys, k, c, std), settings=self._settings)
        command = kslib.design if "design" in keys else kslib.run
        return command(spec, out=self._out, resume=not self.afresh, fresh=self.afresh).to_dict()

    def sweep(self, keys: Spec) -> list[Result]:
        from typer.testing import CliRunner

        from reliab_cli.main import app

        command = [
            "run",
            str(self._write(keys)),
            "--out",
            str(self._out),
            "--json",
            "--sweep",
            f"k={','.join(map(str, VALUES))}",
        ]
        command += (word for setting in self._settings for word in ("--set", setting))
        return list(json.loads(CliRunner().invoke(app, command, catch_exceptions=False).stdout))

    def _write(self, keys: Spec, k: float = 1.0, c: float = 0.0, std: float = 1.0) -> Path:
        inputs = {"u": standard_normals(PROBLEMS[self.name][0]) | {"std": std}, "k": k, "c": c}
        self._file.write_text(
            json.dumps({"inputs": inputs, "model": {"python": "model.py:solve"}} | self._spec | keys)
        )
        return self._file


_ONE = {"limit_state": {"expression": "c - y"}}
_CHECKS = {"checks": {"y": {"expression": "c - y"}, "w": {"expression": f"{_BETA_OF_W} - w"}}}


def _sweep(project: Project) -> Result:
    results = [project.run(_ONE, k) for k in VALUES] if project.afresh else project.sweep(_ONE)
    return _scored(results, results, [exact(project.name, k) for k in VALUES])


def _edit(changes: Mapping[str, float], project: Project) -> Result:
    if not project.afresh:
        project.run(_CHECKS)
    result = project.run(_CHECKS, **changes)
    truths = [exact(project.name, **changes), ndtr(-_BETA_OF_W / changes.get("std", 1))]
    return _scored([result], list(result["checks"].values()), truths)


def _design(varied: str, project: Project) -> Result:
    if not project.afresh:
        project.run(_ONE)
    design = {"vary": {varied: list(BOUNDS[varied])}, "minimize": f"{varied} + 1"}
    result = project.run(_ONE | {"require": {"beta": _REQUIRED_BETA}, "design": design})
    return _scored([result], [result], [exact(project.name, **result["design"])]) | {
        "objective": result["objective"]
    }


def _scored(results: list[Result], answers: list[Result], truths: list[float]) -> Result:
    ratios = [
        {
            "pf": (answer["pf"] or 0) / truth,
            "interval": answer["interval"] and [end / truth for end in answer["interval"]],
            "verified": answer["verified"],
        }
        for answer, truth in zip(answers, truths, strict=True)
    ]
    status = next((each["status"] for each in results if each["status"] != "converged"), "converged")
    return {
        "status": status,
        "calls": sum(each["calls"] - each["reused_calls"] for each in results),
        "ratios": ratios,
    }


def _problem(
    name: str, study: Callable[[Project], Result], answers: int, varied: str | None, afresh: bool
) -> Problem:
    def commands(spec: Spec, seed: int, settings: Sequence[str]) -> Result:
        with tempfile.TemporaryDirectory() as folder:
            return study(Project(name, Path(folder), spec | {"seed": seed}, settings, afresh))

    demands = []
    if varied:
        least = brentq(lambda x: exact(name, **{varied: x}) - ndtr(-_REQUIRED_BETA), *BOUNDS[varied])
        demands.append(near_the_least_cost(least + 1))
    return Problem({}, {f"ratios.{place}.pf": Truth(1.0) for place in range(answers)}, None, demands, commands)


def reuse(seeds: range) -> Iterator[Case]:
    for name in PROBLEMS:
        studies: dict[str, tuple[Callable[[Project], Result], int, str | None]] = {
            "sweep": (_sweep, len(VALUES), None)
        }
        studies |= {f"edit-{edit}": (partial(_edit, changes), 2, None) for edit, changes in EDITS.items()}
        studies |= {f"design-{key}": (partial(_design, key), 1, key) for key in BOUNDS if name in DESIGNED}
        for (label, study), afresh in product(studies.items(), (False, True)):
            family, make = label.partition("-")[0] + "-afresh" * afresh, partial(_problem, name, *study, afresh)
            yield from (Case(family, f"{name}-{label}", seed, make) for seed in seeds)
