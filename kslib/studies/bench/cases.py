"""From specs and sweeps to the cases to repeat."""

import itertools
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from kslib.errors import SpecError
from kslib.spec.loading import load_spec
from kslib.spec.models import Reference, Spec
from kslib.spec.overrides import with_section
from kslib.spec.sweeps import parse_sweeps
from kslib.studies.building.problem import build_problem

MOST_CASES = 1000
_PROBLEM_SECTIONS = ("inputs", "correlation", "model", "limit_state", "checks", "on_error")


@dataclass(frozen=True)
class Case:
    """One spec at one point of the sweep."""

    spec: Spec
    label: str
    sweep: dict[str, str]
    """The swept settings, with their values as typed."""

    @property
    def reference(self) -> Reference | None:
        """None also where the sweep changes the problem, and with it the true pf."""
        changes_problem = any(
            with_section(key, self.spec.inputs).split(".")[0] in _PROBLEM_SECTIONS for key in self.sweep
        )
        return None if changes_problem else self.spec.reference

    def seeds(self, repeats: int) -> range:
        first = self.spec.seed or 0
        return range(first, first + repeats)


def plan_cases(
    files: Sequence[Path],
    *,
    settings: Sequence[str] = (),
    sweeps: Sequence[str] = (),
    method: str | None = None,
    seed: int | None = None,
) -> list[Case]:
    """Every spec at every combination of the sweeps, each loaded and validated."""
    axes = parse_sweeps(sweeps)
    count = len(files) * math.prod(map(len, axes.values()))
    if count > MOST_CASES:
        raise SpecError(f"the specs and sweeps make {count:,} cases; the limit is {MOST_CASES:,}")
    cases = []
    for file, values in itertools.product(files, itertools.product(*axes.values())):
        sweep = dict(zip(axes, values, strict=True))
        swept = [f"{key}={value}" for key, value in sweep.items()]
        # A swept method comes first, so that `--set method.samples=...` holds for each.
        chosen = sweep.get("method", method)
        changes = [*settings, *(setting for setting in swept if not setting.startswith("method="))]
        spec = load_spec(file, settings=changes, method=chosen, seed=seed)
        cases.append(Case(spec, " ".join([spec.name, *swept]), sweep))
    uses = Counter(case.label for case in cases)
    return [
        replace(case, label=f"{case.label} ({case.spec.file})") if uses[case.label] > 1 else case for case in cases
    ]


def check_models(cases: Sequence[Case]) -> None:
    """Load each model without a call, so that a missing function is a bad spec, not many crashes."""
    for spec in (spec for case in cases for spec in case.spec.by_check().values()):
        build_problem(spec)
