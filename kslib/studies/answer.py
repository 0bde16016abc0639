"""One limit state: its task, the method's estimate, and the result that is made of it."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from kslib.calls.evaluator import Evaluator
from kslib.calls.executors.pending import batch_by_hand
from kslib.calls.insight import insight_into
from kslib.calls.shared import Account
from kslib.errors import BudgetExhausted
from kslib.estimation.estimate import Estimate
from kslib.estimation.task import Step, Task
from kslib.files.writing import plain_values
from kslib.methods.table import load_method
from kslib.questions.components import describe_components
from kslib.questions.diagnosis import diagnose
from kslib.questions.drivers import importance, most_likely_point
from kslib.questions.extrapolation import beyond_the_data
from kslib.questions.lost_variance import lost_variance
from kslib.questions.result import RESULT_FILE, Result, package_versions
from kslib.questions.sensitivity.derivatives import sensitivities
from kslib.questions.sensitivity.design_values import design_values
from kslib.questions.verdict import required_pf, state_answer, with_early_verdict
from kslib.questions.watch import ValuesSeen, WatchedLimitState
from kslib.spec.models import Spec
from kslib.spec.reading import resolved_inputs
from kslib.studies.folders.folder import make_folder
from kslib.studies.folders.log import RunLog
from kslib.studies.folders.outdated import publish_result
from kslib.studies.folders.views import store_views


@dataclass
class Answering:
    """What is noted on the way, over all the tasks of one limit state."""

    spec: Spec
    spent: Account | Evaluator
    on_step: Callable[[Step], None]
    note: Callable[[str], None]
    start: float = field(default_factory=time.perf_counter)
    seen: ValuesSeen = field(default_factory=ValuesSeen)
    steps: list[Step] = field(default_factory=list)

    def task(self, g: Evaluator, rng: np.random.Generator) -> Task:
        spec, spent = self.spec, self.spent

        def on_step(step: Step) -> None:
            self.steps.append(step := replace(step, calls=spent.calls))
            self.on_step(step)

        return Task(
            WatchedLimitState(g, self.seen),
            rng,
            spec.target_cov,
            spec.verify,
            on_step,
            self.note,
            required_pf=required_pf(spec),
            stop_early=bool(spec.require and spec.require.stop_early),
            errors_are_safe=spec.on_error == "safe",
            insight=insight_into(g),
            call_seconds=lambda: spent.model_seconds / max(spent.calls - spent.reused_calls, 1),
            batch=batch_by_hand(g.dimension) if g.problem.model.kind == "manual" else None,
        )

    def estimate(self, task: Callable[[], Task]) -> Estimate:
        """By the spec's method. Making the `task` may take calls too."""
        method = self.spec.method
        try:
            return load_method(method.name).solve(task(), method.options)
        except BudgetExhausted:
            warning = f"The method's next step did not fit into max_calls = {self.spec.max_calls}."
            return Estimate("budget_exhausted", None, warnings=(warning,))

    def result(self, g: Evaluator, estimate: Estimate, failed_calls: int, earlier_calls: int) -> Result:
        spec, spent, seen = self.spec, self.spent, self.seen
        estimate = with_early_verdict(spec, estimate, seen)
        failures = estimate.failures if estimate.failures and estimate.failures.weights.sum() > 0 else None
        shares, component_pfs = describe_components(g, estimate, spec.on_error) if failures else (None, None)
        shares_of_inputs = importance(g.inputs, failures) if failures else None
        history = [
            {"phase": step.phase, "calls": step.calls, "pf": step.pf, "interval": step.interval, **step.details}
            for step in self.steps
        ]
        result = Result(
            name=spec.name,
            method=spec.method.name,
            seed=g.seed,
            status=estimate.status,
            **state_answer(spec, estimate, seen),
            calls=spent.calls,
            reused_calls=spent.reused_calls,
            failed_calls=failed_calls,
            earlier_calls=earlier_calls,
            warnings=estimate.warnings,
            if_errors_fail=state_answer(spec, estimate.if_errors_fail, seen) if estimate.if_errors_fail else None,
            importance=shares_of_inputs,
            components=shares,
            component_pfs=component_pfs,
            failure_point=most_likely_point(g.inputs, failures, estimate.surrogate) if failures else None,
            fields={
                name: {"terms": field.terms, "truncation_error": field.truncation_error}
                for name, field in g.inputs.fields.items()
            },
            resolved_inputs=plain_values(resolved_inputs(spec)) or None,
            sensitivities=plain_values(sensitivities(spec, g, estimate, shares_of_inputs)),
            design_values=plain_values(design_values(spec, g.inputs, estimate)) if failures else None,
            details=plain_values(estimate.details),
            history=tuple(plain_values(history)),
            spec=spec.as_mapping() | {"seed": g.seed},
            versions=package_versions(),
            timing={"total": time.perf_counter() - self.start, "model": spent.model_seconds},
        )
        findings = (
            *diagnose(spec, result, seen),
            *beyond_the_data(spec, g.inputs, estimate),
            *lost_variance(g.inputs, estimate, g.seed),
            *g.warnings(),
        )
        return replace(result, warnings=(*result.warnings, *findings))


def conclude(result: Result, cautions: list[str], log: RunLog) -> Result:
    """Ends the log. The `cautions` about the spec are in it already."""
    for warning in result.warnings:
        log.write(f"warning: {warning}")
    counts = f"{result.calls} calls, {result.reused_calls} from the journal"
    counts += f", {result.earlier_calls} earlier ones" * bool(result.earlier_calls)
    log.write(f"{result.status}: pf {result.pf}, {counts}")
    return replace(result, warnings=(*cautions, *result.warnings))


def publish(folder: Path | None, result: Result, g: Evaluator, estimate: Estimate) -> Result:
    if folder is not None:
        make_folder(folder)
        store_views(folder, g.inputs, estimate)
        publish_result(folder / RESULT_FILE, result.to_dict())
    return result
