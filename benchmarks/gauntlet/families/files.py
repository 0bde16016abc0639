"""The families whose specs are files: the bundled examples, and the engineering and field problems."""

import importlib.util
import json
import re
import subprocess
import sys
from collections.abc import Iterable, Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any

import yaml

from ..demands import near_the_least_cost
from ..problem import MAX_CALLS, Case, Problem, Spec, Truth
from ..snapshot import ROOT

CONFIGS, ENGINEERING, FIELD = ROOT / "configs", ROOT / "benchmarks/engineering", ROOT / "benchmarks/field"
_SAMPLING_CALLS = 200_000  # enough to sample where no surrogate fits
_WITH_BRANCHES = "four_branch four_branch_rare rp35 rp55 rp77 undamped_oscillator_1 undamped_oscillator_0_45"
_TEXTBOOK = f"""{_WITH_BRANCHES} hat cantilever borehole truss truss_rare quadratic_10 quadratic_100
    damped_oscillator_15 damped_oscillator_21_5 damped_oscillator_27_5 snap_through rp8 rp22 rp28 rp54 rp63 rp107
    r_minus_s axial_beam cantilever_rajashekhar gayton_hat circular_bar"""


class _Loader(yaml.SafeLoader):
    """Reads 1e5 as a number."""


_Loader.add_implicit_resolver("tag:yaml.org,2002:float", re.compile(r"-?[\d.]+e[-+]?\d+$"), list("-0123456789"))


def load(path: Path, black_box: bool = False) -> Problem:
    spec = yaml.load(path.read_text(encoding="utf-8"), _Loader)
    spec.pop("method", None)
    for section in (spec.get("model", {}), spec.get("limit_state", {})):
        if "python" in section:
            section["python"] = _function(path.parent, section["python"])
            section.pop("timeout", None)  # which a callable cannot have
    if black_box:
        spec["limit_state"]["black_box"] = True
    reference = spec.pop("reference", None)
    return Problem(spec, {"pf": _truth(reference)} if reference else {})


def _function(folder: Path, name: str) -> Any:
    file, function = name.split(":")
    found = importlib.util.spec_from_file_location(Path(file).stem, folder / file)
    assert found and found.loader
    module = importlib.util.module_from_spec(found)
    found.loader.exec_module(module)
    return getattr(module, function)


def _truth(reference: Spec) -> Truth:
    return Truth(reference["pf"], reference.get("cov", 0.0))


def _load_engineering(path: Path) -> Problem:
    spec, known = load(path).spec, json.loads((ENGINEERING / "references.json").read_text())[path.stem]
    if "design" in spec:
        return Problem(spec, {}, demands=[near_the_least_cost(known["objective"])])
    if "pf" in known:
        return Problem(spec, {"pf": _truth(known)})
    if "checks" not in spec:  # the pier's sweep, which the Python API can ask only as checks
        formula = spec.pop("limit_state")["expression"]
        del spec["inputs"]["founding"]
        names = {depth: f"at_{depth}".replace(".", "_") for depth in known}
        spec["checks"] = {name: {"expression": formula.replace("founding", depth)} for depth, name in names.items()}
        known = {name: known[depth] for depth, name in names.items()}
    return Problem(spec, {f"checks.{name}.pf": _truth(reference) for name, reference in known.items()})


def _cases(
    family: str, paths: Iterable[Path], seeds: range, max_calls: int = MAX_CALLS, black_box: bool = False
) -> Iterator[Case]:
    for path in sorted(paths):
        make = partial(_load_engineering, path) if path.parent == ENGINEERING else partial(load, path, black_box)
        yield from (Case(family, path.stem, seed, make, max_calls) for seed in seeds)


def textbook(seeds: range) -> Iterator[Case]:
    return _cases("textbook", (CONFIGS / f"{name}.yaml" for name in _TEXTBOOK.split()), seeds, black_box=True)


def branches(seeds: range) -> Iterator[Case]:
    """The textbook problems that have a `min`, `abs` or `where`, which `auto` may now see."""
    return _cases("branches", (CONFIGS / f"{name}.yaml" for name in _WITH_BRANCHES.split()), seeds)


def plate(seeds: range) -> Iterator[Case]:
    return _cases("plate", [CONFIGS / "plate.yaml"], seeds)


def structures(seeds: range) -> Iterator[Case]:
    frame = [CONFIGS / "opensees_frame.yaml"] if _has_opensees() else []
    return _cases("structures", [*CONFIGS.glob("structures/*.yaml"), *frame], seeds, _SAMPLING_CALLS)


@cache
def _has_opensees() -> bool:
    """It may be installed without the system's BLAS. Another process tries it, since it prints as Python exits."""
    return not subprocess.run([sys.executable, "-c", "import openseespy.opensees"], capture_output=True).returncode


def engineering(seeds: range) -> Iterator[Case]:
    return _cases("engineering", ENGINEERING.glob("*.yaml"), seeds, _SAMPLING_CALLS)


def field(seeds: range) -> Iterator[Case]:
    return _cases("field", FIELD.glob("*.yaml"), seeds, max_calls=20_000)
