"""One run: a spec in, a result and its files out."""

import os
import time
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from kslib import __version__
from kslib.errors import BudgetExhausted, SpecError
from kslib.methods.estimate import Estimate
from kslib.methods.table import load_method
from kslib.methods.task import Step, Task
from kslib.models.evaluator import Evaluator
from kslib.running.drivers import importance, most_likely_point
from kslib.running.evaluation import open_evaluator
from kslib.running.files import plain_values, write_json
from kslib.running.log import RunLog
from kslib.running.observer import Observer
from kslib.running.result import RESULT_FILE, Result, judge, package_versions, reliability_index
from kslib.running.views import store_views
from kslib.spec.loading import load_spec
from kslib.spec.models import Spec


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
) -> Result:
    """Estimate the failure probability of a spec, given as a file, a dict or a `Spec`.

    The arguments are those of `reliab run`, but without `out` no file is written. A run that does not
    converge returns its result; a bad spec raises SpecError, and a failing model ModelError.
    """
    start = time.perf_counter()
    spec = _load(spec, seed)
    folder = None if out is None else Path(out).absolute()
    method = load_method(spec.method.name)
    with open_evaluator(
        spec,
        out=folder,
        workers=workers,
        scheduler=scheduler,
        resume=resume,
        fresh=fresh,
        retry_failed=retry_failed,
        observer=observer,
    ) as g:
        log = RunLog(folder, observer or Observer())
        log.write(f"reliab {__version__} solves {spec.name} by {spec.method.name} with seed {g.seed}")
        steps: list[Step] = []

        def on_step(step: Step) -> None:
            steps.append(step)
            log.on_step(step)

        task = Task(g, np.random.default_rng(g.seed), spec.target_cov, spec.verify, on_step, log.on_note)
        try:
            estimate = method.solve(task, spec.method.options)
        except BudgetExhausted:
            warning = f"The method's next step did not fit into max_calls = {spec.max_calls}."
            estimate = Estimate("budget_exhausted", None, warnings=(warning,))
        g.require_a_value()
        result = _assemble(spec, g, _qualify(spec, g, estimate), steps, start)
        for warning in result.warnings:
            log.write(f"warning: {warning}")
        log.write(f"{result.status}: pf {result.pf}, {g.calls} calls, {g.reused_calls} from the journal")
        if folder is not None:
            store_views(folder, g.inputs, estimate)
            write_json(folder / RESULT_FILE, result.to_dict())
    return result


def _load(spec: Spec | Mapping[str, Any] | str | os.PathLike[str], seed: int | None) -> Spec:
    if not isinstance(spec, Spec):
        return load_spec(spec if isinstance(spec, Mapping) else Path(spec), seed=seed)
    if seed is not None and seed < 0:
        raise SpecError(f"the seed must not be negative, but is {seed}")
    return spec if seed is None else spec.model_copy(update={"seed": int(seed)})


def _qualify(spec: Spec, g: Evaluator, estimate: Estimate) -> Estimate:
    """Add what the method cannot know about its limit state."""
    warnings, verified = list(estimate.warnings), estimate.verified
    if spec.limit_state is not None and spec.limit_state.surrogate:
        warnings.append("Not verified: the limit state is a stored surrogate, whose own error is left out.")
        verified = False
    if g.failed_calls:
        meaning = "failures" if spec.on_error == "failure" else "safe"
        warnings.append(f"{g.failed_calls:,} of {g.calls:,} model calls failed, and count as {meaning}.")
    return replace(estimate, warnings=tuple(warnings), verified=verified)


def _assemble(spec: Spec, g: Evaluator, estimate: Estimate, steps: list[Step], start: float) -> Result:
    failures = estimate.failures if estimate.failures and estimate.failures.weights.sum() > 0 else None
    pf, interval = plain_values(estimate.pf), estimate.interval
    history = [
        {"phase": step.phase, "calls": step.calls, "pf": step.pf, "interval": step.interval, **step.details}
        for step in steps
    ]
    return Result(
        name=spec.name,
        method=spec.method.name,
        seed=g.seed,
        status=estimate.status,
        pf=pf,
        beta=reliability_index(pf),
        cov=plain_values(estimate.cov),
        interval=interval and (float(interval[0]), float(interval[1])),
        verified=bool(estimate.verified),
        calls=g.calls,
        reused_calls=g.reused_calls,
        failed_calls=g.failed_calls,
        warnings=estimate.warnings,
        requirement=judge(spec.require, estimate) if spec.require else None,
        importance=importance(g.inputs, failures) if failures else None,
        components=g.components.shares(failures.u, failures.weights, failures.basis) if failures else None,
        failure_point=most_likely_point(g.inputs, failures) if failures else None,
        fields={
            name: {"terms": field.terms, "truncation_error": field.truncation_error}
            for name, field in g.inputs.fields.items()
        },
        details=plain_values(estimate.details),
        history=tuple(plain_values(history)),
        spec=spec.as_mapping() | {"seed": g.seed},
        versions=package_versions(),
        timing={"total": time.perf_counter() - start, "model": g.model_seconds},
    )
