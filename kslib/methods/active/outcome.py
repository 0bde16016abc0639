"""The estimate that a finished loop returns."""

import math

import numpy as np

from kslib.estimation.design import Design
from kslib.estimation.estimate import Z95, Estimate, FailureSample, Status, Surrogate
from kslib.estimation.task import Task
from kslib.methods.active.pool import Survey, resample
from kslib.methods.active.predictor import Predictor
from kslib.sampling.integration import integrate

_SAMPLING_SHARE = 0.2  # of the target CoV: points on the surrogate are nearly free
_KEPT_FAILURES = 2000


def conclude(task: Task, design: Design, predictor: Predictor, survey: Survey, status: Status) -> Estimate:
    surrogate = Surrogate(predictor.predict)
    if status == "no_failure_found":
        warning = f"None of {len(design)} calls failed, and the surrogate fails nowhere within reach."
        return Estimate(status, 0.0, warnings=(warning,), surrogate=surrogate)

    pf, sampling_cov, target = (
        survey.pf,
        survey.cov,
        (0.6 if task.verify else _SAMPLING_SHARE) * task.target_cov,
    )
    u, weights = survey.u, survey.weights * survey.failed
    if sampling_cov > target:
        seeds = u[resample(weights, 600, task.rng)] if status == "converged" else None
        integral = integrate(
            surrogate,
            task.g.dimension,
            task.rng,
            seeds=seeds,
            target_cov=target if seeds is not None else 0.05,
        )
        pf, sampling_cov = integral.pf, integral.cov
        u, weights = integral.u, integral.weights * (integral.g <= 0)

    warnings = []
    if status != "converged":
        low, high = survey.bounds
        warnings.append(f"Learning stopped with the surrogate's pf between {low:.2e} and {high:.2e}.")
    if contradicted := _contradicted_failed_calls(design, surrogate):
        status = "not_converged" if status == "converged" else status
        warnings.append(
            f"The surrogate puts {contradicted} failed calls in another class than `on_error` does, "
            "so its pf leaves out the region where the model fails."
        )
    if pf == 0:
        return Estimate(status, None, warnings=tuple(warnings), surrogate=surrogate)

    cov, interval = _uncertainty(pf, sampling_cov, survey) if survey.pf > 0 else (None, None)
    rows, copies = np.unique(resample(weights, _KEPT_FAILURES, task.rng), return_counts=True)
    return Estimate(
        status,
        pf,
        cov,
        interval,
        warnings=tuple(warnings),
        details={"surrogate_bounds": list(survey.bounds), "sampling_cov": sampling_cov},
        failures=FailureSample(u[rows], copies / copies.sum()) if len(rows) else None,
        surrogate=surrogate,
    )


def _uncertainty(pf: float, sampling_cov: float, survey: Survey) -> tuple[float, tuple[float, float]]:
    """The CoV and the interval: the surrogate's bounds, moved to the final pf and widened by its noise."""
    low, high = (bound / survey.pf for bound in survey.bounds)
    # Eight replicates give the sampling CoV, hence Student's quantile.
    noise = math.exp(2.36 * sampling_cov)
    cov = math.hypot(sampling_cov, (high - low) / (2 * Z95))
    return cov, (pf * low / noise, min(pf * high * noise, 1.0))


def _contradicted_failed_calls(design: Design, surrogate: Surrogate) -> int:
    failed = ~np.isfinite(design.g)
    if not failed.any():
        return 0
    return int(np.sum((surrogate(design.u[failed]) <= 0) != (design.g[failed] <= 0)))
