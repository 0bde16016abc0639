"""Crude Monte Carlo, in chunks, so that memory does not grow with the sample."""

import math
from dataclasses import replace

import numpy as np

from kslib.arrays import Array
from kslib.estimation.binomial import binomial_estimate
from kslib.estimation.estimate import KEPT_FAILURES, Estimate, FailureSample, Status
from kslib.estimation.task import Task
from kslib.methods.options import McOptions

CHUNK_COORDINATES = 250_000
SMALLEST_CHUNK = 256  # enough to keep many workers busy, however many inputs there are
FIRST_STAGE = 1000
FEWEST_FAILURES = 10
DEFAULT_BUDGET = 10_000_000
FRUITLESS_SAMPLES = 1_000_000
NEARLY_CERTAIN_SAMPLES = 20_000
_NO_FAILURE = "No sample failed: the interval is a one-sided 95% bound."


def solve(task: Task, options: McOptions) -> Estimate:
    tally = _Tally(task)
    status, warning = _to_target(task, tally) if options.samples is None else _to_size(task, tally, options.samples)
    return replace(
        binomial_estimate(tally.failed, tally.samples, status),
        warnings=(warning,) if warning else (),
        details={"samples": tally.samples, "failed_samples": tally.failed},
        failures=tally.failures(),
        if_errors_fail=binomial_estimate(tally.failed + tally.errors, tally.samples, status)
        if tally.errors
        else None,
    )


class _Tally:
    def __init__(self, task: Task) -> None:
        self._task = task
        self.samples = self.failed = self.errors = 0
        self._kept: list[Array] = []

    def extend_to(self, samples: int) -> None:
        """One stage: draw until there are `samples` points or the budget is spent."""
        g = self._task.g
        chunk = max(CHUNK_COORDINATES // g.dimension, SMALLEST_CHUNK)
        while count := min(samples - self.samples, chunk, g.remaining):
            u = self._task.rng.standard_normal((count, g.dimension))
            values = g(u)
            failed = np.flatnonzero(values <= 0)
            if self._task.errors_are_safe:
                self.errors += int(np.isposinf(values).sum())
            if len(failed) and self.failed < KEPT_FAILURES:
                self._kept.append(u[failed[: KEPT_FAILURES - self.failed]])
            self.samples += count
            self.failed += len(failed)
        so_far = binomial_estimate(self.failed, self.samples, "not_converged")
        self._task.report("sampling", so_far.pf, so_far.interval, failed_samples=self.failed)

    @property
    def bound_meets_the_limit(self) -> bool:
        interval = binomial_estimate(self.failed, self.samples, "no_failure_found").interval
        return self.failed == 0 and interval is not None and interval[1] <= (self._task.required_pf or 0.0)

    @property
    def decides(self) -> bool:
        return self._task.decides(binomial_estimate(self.failed, self.samples, "converged").interval)

    def failures(self) -> FailureSample | None:
        if not self._kept:
            return None
        u = np.vstack(self._kept)
        return FailureSample(u, np.full(len(u), 1 / len(u)))


def _to_size(task: Task, tally: _Tally, samples: int) -> tuple[Status, str | None]:
    stage = max(samples // 20, FIRST_STAGE)
    while tally.samples < samples:
        if tally.decides:
            return ("converged", None) if tally.failed else ("no_failure_found", _NO_FAILURE)
        if task.g.remaining == 0:
            return "budget_exhausted", f"max_calls covers {tally.samples} of the {samples} samples."
        tally.extend_to(min(tally.samples + stage, samples))
    if tally.failed == 0:
        return "no_failure_found", _NO_FAILURE
    if tally.failed < min(FEWEST_FAILURES, samples):
        return "not_converged", f"Only {tally.failed} of the samples failed. Raise samples."
    if _samples_needed(tally.failed, samples, task.target_cov) > samples:
        return "converged", "The CoV is above target_cov. Raise samples, or leave it out."
    return "converged", None


def _to_target(task: Task, tally: _Tally) -> tuple[Status, str | None]:
    unbounded = task.g.max_calls is None
    goal = FIRST_STAGE
    while tally.samples < goal:
        ending = task.g.remaining == 0 or (unbounded and tally.samples >= FRUITLESS_SAMPLES)
        if ending and tally.bound_meets_the_limit:
            return "no_failure_found", _NO_FAILURE
        if task.g.remaining == 0:
            return "budget_exhausted", "max_calls does not cover the samples that target_cov needs."
        if unbounded and tally.failed == 0 and tally.samples >= FRUITLESS_SAMPLES:
            return "no_failure_found", f"{_NO_FAILURE} Try subset."
        if unbounded and tally.samples >= DEFAULT_BUDGET:
            return "not_converged", f"{tally.samples} samples missed target_cov. Set max_calls to allow more."
        # At most doubling, and a little past the goal, which is itself an estimate.
        stage_end = min(max(goal, tally.samples + tally.samples // 50), max(2 * tally.samples, FIRST_STAGE))
        tally.extend_to(min(stage_end, DEFAULT_BUDGET) if unbounded else stage_end)
        goal = 0 if tally.decides else _goal(tally, task.target_cov)
    return ("converged", None) if tally.failed else ("no_failure_found", _NO_FAILURE)


def _goal(tally: _Tally, target_cov: float) -> int:
    """The samples that pf needs. Where most points fail, β rests on the few safe ones, which count too."""
    for_pf = _samples_needed(tally.failed, tally.samples, target_cov)
    for_beta = _samples_needed(tally.samples - tally.failed, tally.samples, target_cov)
    return max(for_pf, min(for_beta, NEARLY_CERTAIN_SAMPLES))


def _samples_needed(hits: int, samples: int, target_cov: float) -> int:
    if hits < FEWEST_FAILURES:
        return 2 * samples
    return math.ceil((samples / hits - 1) / target_cov**2)
