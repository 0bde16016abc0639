"""The figures of a set of runs.

Bias, CoV and RMSE are Eqs. 6.1 to 6.3 of Ehre, Papaioannou, Sudret and Straub, "Sequential active learning of
low-dimensional model representations for reliability analysis" (2022), but our bias is positive where pf is
too high. No run is dropped: one without an estimate is 100% off, and one without an interval has not held the
truth.
"""

import math
import statistics
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from kslib.studies.bench.records import RunRecord

CLOSE = 0.1
WRONG_FACTOR = 2.0


@dataclass(frozen=True)
class Totals:
    """The figures that mean something across problems too. Shares are of the runs that have a reference."""

    runs: int
    crashed: int
    not_converged: int
    unverified: int
    mean_calls: float | None
    median_calls: float | None
    mean_seconds: float | None
    within_10_percent: float | None
    coverage: float | None
    confidently_wrong: int | None
    """Runs that converged while off by more than a factor of 2."""


@dataclass(frozen=True)
class Accuracy:
    """The figures of one problem."""

    mean_pf: float | None
    cov: float | None
    """The scatter between runs."""
    stated_cov: float | None
    """The root mean square of the CoVs that the runs gave themselves."""
    bias: float | None = None
    rmse: float | None = None
    worst_seed: int | None = None
    worst_ratio: float | None = None
    """The worst run's pf over the reference."""


def total(runs_and_references: Sequence[tuple[RunRecord, float | None]]) -> Totals:
    runs = [run for run, _ in runs_and_references]
    scored = [(run, truth) for run, truth in runs_and_references if truth is not None]
    calls = [run.calls for run in runs if run.calls is not None]
    held = [run.interval is not None and run.interval[0] <= truth <= run.interval[1] for run, truth in scored]
    wrong = [run.converged and _factor(_ratio(run, truth)) > WRONG_FACTOR for run, truth in scored]
    return Totals(
        runs=len(runs),
        crashed=sum(run.crashed for run in runs),
        not_converged=sum(not run.crashed and not run.converged for run in runs),
        unverified=sum(not run.crashed and not run.verified for run in runs),
        mean_calls=_mean(calls),
        median_calls=statistics.median(calls) if calls else None,
        mean_seconds=_mean(run.seconds for run in runs),
        within_10_percent=_mean(abs(_ratio(run, truth) - 1) <= CLOSE for run, truth in scored),
        coverage=_mean(held) if any(run.interval for run, _ in scored) else None,
        confidently_wrong=sum(wrong) if scored else None,
    )


def accuracy(runs: Sequence[RunRecord], truth: float | None) -> Accuracy:
    estimates = [run.pf for run in runs if run.pf is not None]
    mean = _mean(estimates)
    cov = statistics.stdev(estimates) / mean if mean and len(estimates) > 1 else None
    stated = _root_mean_square([run.cov for run in runs if run.cov is not None])
    if truth is None or not runs:
        return Accuracy(mean, cov, stated)
    worst = max(runs, key=lambda run: _factor(_ratio(run, truth)))
    return Accuracy(
        mean,
        cov,
        stated,
        bias=None if mean is None else mean / truth - 1,
        rmse=_root_mean_square([_ratio(run, truth) - 1 for run in runs]),
        worst_seed=worst.seed,
        worst_ratio=None if worst.pf is None else _ratio(worst, truth),
    )


def _ratio(run: RunRecord, truth: float) -> float:
    return (run.pf or 0.0) / truth


def _factor(ratio: float) -> float:
    return max(ratio, 1 / ratio) if ratio else math.inf


def _mean(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return statistics.fmean(known) if known else None


def _root_mean_square(values: Sequence[float]) -> float | None:
    return math.hypot(*values) / math.sqrt(len(values)) if values else None
