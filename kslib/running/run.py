"""One run: a spec in, a result and its files out."""

import os
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from kslib import __version__
from kslib.errors import BudgetExhausted, PathParted, SpecError
from kslib.estimation.estimate import Estimate
from kslib.estimation.task import Step, Task
from kslib.evaluation.evaluator import Evaluator
from kslib.evaluation.insight import insight_into
from kslib.evaluation.pending import batch_by_hand
from kslib.files.writing import plain_values
from kslib.methods.table import LEARNERS, load_method
from kslib.processes.threads import one_thread
from kslib.running.components import describe_components
from kslib.running.diagnosis import diagnose
from kslib.running.drivers import importance, most_likely_point
from kslib.running.evaluation import check_arguments, open_evaluator
from kslib.running.extrapolation import beyond_the_data
from kslib.running.log import RunLog
from kslib.running.observer import Observer
from kslib.running.outdated import publish_result, withdraw_result
from kslib.running.planning import Reuse
from kslib.running.problem import build_problem
from kslib.running.result import RESULT_FILE, Result, package_versions
from kslib.running.start import with_earlier_calls
from kslib.running.table_of_runs import TableOfRuns, read_runs
from kslib.running.verdict import required_pf, state_answer
from kslib.running.views import store_views
from kslib.running.watch import ValuesSeen, WatchedLimitState
from kslib.spec.loading import load_spec
from kslib.spec.models import Spec
from kslib.spec.reading import resolved_inputs
from kslib.spec.warnings import spec_warnings


def run(
    spec: Spec | Mapping[str, Any] | str | os.PathLike[str],
    *,
    out: str | os.PathLike[str] | None = None,
    seed: int | None = None,
    workers: int = 1,
    scheduler: str | None = None,
    resume: bool = False,
    fresh: bool = False,
    retry_failed: bool = False,
    observer: Observer | None = None,
    data: str | os.PathLike[str] | None = None,
) -> Result:
    """Estimate the failure probability of a spec, given as a file, a dict or a `Spec`.

    The arguments are those of `reliab run`, but without `out` no file is written. A run that does not
    converge returns its result; a bad spec raises SpecError, a failing model ModelError, and a manual one
    CallsPending.
    """
    start = time.perf_counter()
    spec = _load(spec, seed)
    folder = None if out is None else Path(out).absolute()
    check_arguments(workers, scheduler, resume, fresh, retry_failed)
    learns = spec.method.name in LEARNERS
    if data is not None and not learns:
        raise SpecError(
            f"{spec.method.name} learns from no earlier runs: for --data use one of {', '.join(LEARNERS)}"
        )
    with one_thread():
        problem = build_problem(spec, remote=scheduler is not None)
    runs = None if data is None else read_runs(Path(data), spec, problem)
    reuse = Reuse(learns=learns, table=runs.fingerprint if runs else None)
    opened = partial(
        open_evaluator, spec, out=folder, workers=workers, scheduler=scheduler, observer=observer, problem=problem
    )
    log, cautions = RunLog(folder, observer or Observer()), spec_warnings(spec)
    with suppress(PathParted), opened(resume=resume, fresh=fresh, retry_failed=retry_failed, reuse=reuse) as g:
        if folder is not None:
            withdraw_result(folder / RESULT_FILE)
        log.write(f"reliab {__version__} solves {spec.name} by {spec.method.name} with seed {g.seed}")
        for caution in cautions:  # now, and not only after hours of calls
            log.on_note(f"warning: {caution}")
        return _solve(spec, g, runs, folder, log, cautions, start)
    paid = g.calls - g.reused_calls
    with opened(resume=True, reuse=replace(reuse, parted=True)) as g:
        g.calls = paid
        return _solve(spec, g, runs, folder, log, cautions, start)


def _solve(
    spec: Spec,
    g: Evaluator,
    runs: TableOfRuns | None,
    folder: Path | None,
    log: RunLog,
    cautions: list[str],
    start: float,
) -> Result:
    steps: list[Step] = []

    def on_step(step: Step) -> None:
        steps.append(step)
        log.on_step(step)

    watched = WatchedLimitState(g)
    task = Task(
        watched,
        np.random.default_rng(g.seed),
        spec.target_cov,
        spec.verify,
        on_step,
        log.on_note,
        required_pf=required_pf(spec),
        errors_are_safe=spec.on_error == "safe",
        insight=insight_into(g),
        call_seconds=lambda: g.model_seconds / max(g.calls - g.reused_calls, 1),
        batch=batch_by_hand(g.dimension) if g.problem.model.kind == "manual" else None,
    )
    try:
        if spec.method.name in LEARNERS:
            task = with_earlier_calls(task, spec, g, runs)
        estimate = load_method(spec.method.name).solve(task, spec.method.options)
    except BudgetExhausted:
        warning = f"The method's next step did not fit into max_calls = {spec.max_calls}."
        estimate = Estimate("budget_exhausted", None, warnings=(warning,))
    g.require_a_value()
    result = _assemble(spec, g, estimate, watched.seen, steps, start)
    findings = (*result.warnings, *diagnose(spec, result, watched.seen), *beyond_the_data(spec, g.inputs, estimate))
    earlier = len(task.earlier.g) if task.earlier else 0
    result = replace(result, warnings=(*cautions, *findings), earlier_calls=earlier)
    for warning in findings:
        log.write(f"warning: {warning}")
    counts = f"{g.calls} calls, {g.reused_calls} from the journal" + f", {earlier} earlier ones" * bool(earlier)
    log.write(f"{result.status}: pf {result.pf}, {counts}")
    if folder is not None:
        store_views(folder, g.inputs, estimate)
        publish_result(folder / RESULT_FILE, result.to_dict())
    return result


def _load(spec: Spec | Mapping[str, Any] | str | os.PathLike[str], seed: int | None) -> Spec:
    if not isinstance(spec, Spec):
        return load_spec(spec if isinstance(spec, Mapping) else Path(spec), seed=seed)
    if seed is not None and seed < 0:
        raise SpecError(f"the seed must not be negative, but is {seed}")
    return spec if seed is None else spec.model_copy(update={"seed": int(seed)})


def _assemble(
    spec: Spec, g: Evaluator, estimate: Estimate, seen: ValuesSeen, steps: list[Step], start: float
) -> Result:
    failures = estimate.failures if estimate.failures and estimate.failures.weights.sum() > 0 else None
    shares, component_pfs = describe_components(g, estimate, spec.on_error) if failures else (None, None)
    history = [
        {"phase": step.phase, "calls": step.calls, "pf": step.pf, "interval": step.interval, **step.details}
        for step in steps
    ]
    return Result(
        name=spec.name,
        method=spec.method.name,
        seed=g.seed,
        status=estimate.status,
        **state_answer(spec, estimate, seen),
        calls=g.calls,
        reused_calls=g.reused_calls,
        failed_calls=g.failed_calls,
        warnings=estimate.warnings,
        if_errors_fail=state_answer(spec, estimate.if_errors_fail, seen) if estimate.if_errors_fail else None,
        importance=importance(g.inputs, failures) if failures else None,
        components=shares,
        component_pfs=component_pfs,
        failure_point=most_likely_point(g.inputs, failures, estimate.surrogate) if failures else None,
        fields={
            name: {"terms": field.terms, "truncation_error": field.truncation_error}
            for name, field in g.inputs.fields.items()
        },
        resolved_inputs=plain_values(resolved_inputs(spec)) or None,
        details=plain_values(estimate.details),
        history=tuple(plain_values(history)),
        spec=spec.as_mapping() | {"seed": g.seed},
        versions=package_versions(),
        timing={"total": time.perf_counter() - start, "model": g.model_seconds},
    )
