"""Cases with their runs, figures and verdicts, and the JSON that holds them."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any, Literal

from kslib.questions.result import package_versions
from kslib.studies.bench.cases import Case
from kslib.studies.bench.records import RunRecord
from kslib.studies.bench.scores import Accuracy, Totals, accuracy, total

FORMAT_VERSION = 1

Verdict = Literal["passed", "missed", "crashed", "unchecked"]


@dataclass(frozen=True)
class ScoredCase:
    case: Case
    runs: list[RunRecord]
    totals: Totals
    accuracy: Accuracy

    @property
    def misses(self) -> list[str]:
        """What the case fails on, a line each."""
        reference, rmse, calls = self.case.reference, self.accuracy.rmse, self.totals.mean_calls
        misses = []
        if self.totals.crashed:
            misses.append(f"{self.totals.crashed} of {self.totals.runs} runs crashed")
        if reference and reference.tolerance and rmse and rmse > reference.tolerance:
            misses.append(f"the RMSE, {100 * rmse:.4g}%, is over the tolerance of {100 * reference.tolerance:g}%")
        if reference and reference.max_calls and calls and calls > reference.max_calls:
            misses.append(f"the mean calls, {calls:,.1f}, are over the limit of {reference.max_calls:,}")
        return misses

    @property
    def verdict(self) -> Verdict:
        reference = self.case.reference
        if reference and (reference.tolerance or reference.max_calls):
            return "missed" if self.misses else "passed"
        return "crashed" if self.totals.crashed else "unchecked"

    def to_dict(self) -> dict[str, Any]:
        reference = self.case.reference
        return {
            "name": self.case.spec.name,
            "label": self.case.label,
            "method": self.case.spec.method.name,
            "sweep": {key: _as_number(value) for key, value in self.case.sweep.items()},
            "reference": reference.model_dump() if reference else None,
            "passed": not self.misses,
            "verdict": self.verdict,
            "misses": self.misses,
            "score": asdict(self.accuracy) | asdict(self.totals),
            "runs": [asdict(run) for run in self.runs],
            "spec": self.case.spec.as_mapping(),
        }


@dataclass(frozen=True)
class Study:
    cases: list[ScoredCase]
    overall: Totals

    def to_dict(self) -> dict[str, Any]:
        first = self.cases[0]
        return {
            "format_version": FORMAT_VERSION,
            "kind": "bench",
            "passed": not any(case.misses for case in self.cases),
            "repeats": len(first.runs),
            "seed": first.runs[0].seed,
            "sweep": list(first.case.sweep),
            "overall": asdict(self.overall),
            "cases": [case.to_dict() for case in self.cases],
            "versions": package_versions(),
        }


def score_study(cases: Sequence[Case], runs: Sequence[Sequence[RunRecord]]) -> Study:
    """`runs[i]` are the runs of `cases[i]`, in any order."""
    scored, everything = [], []
    for case, case_runs in zip(cases, runs, strict=True):
        if not case_runs:  # an interrupt came first
            continue
        truth = case.reference.pf if case.reference else None
        in_order = sorted(case_runs, key=lambda run: run.seed)
        with_truth = [(run, truth) for run in in_order]
        scored.append(ScoredCase(case, in_order, total(with_truth), accuracy(in_order, truth)))
        everything += with_truth
    return Study(scored, total(everything))


def _as_number(text: str) -> float | str:
    """So that a sweep can be plotted."""
    for kind in (int, float):
        try:
            return kind(text) if any(map(str.isdigit, text)) else text
        except ValueError:
            continue
    return text
