"""The estimate that a finished loop returns."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from kslib.estimation.design import ExperimentalDesign
from kslib.estimation.estimate import Z95, Estimate, FailureSample, Surrogate
from kslib.estimation.task import Task
from kslib.learning.candidates import Candidates
from kslib.learning.exploration import NEGLIGIBLE_PF
from kslib.learning.loop import Learned
from kslib.sampling.integration import integrate
from kslib.sampling.resampling import resample

_SAMPLING_SHARE = 1 / 16  # of the target CoV: points on the surrogate are nearly free


def without_surrogate(design: ExperimentalDesign) -> Estimate:
    warning = "Too few calls returned a value to fit a surrogate."
    return Estimate("not_converged" if design.remaining else "budget_exhausted", None, warnings=(warning,))


def conclude(
    task: Task, design: ExperimentalDesign, learned: Learned[Any, Candidates], reintegrate: bool = True
) -> Estimate:
    """The interval is the candidates' bounds, widened by the sampling error.

    With `reintegrate` that error is first made small, unless verification will integrate the surrogate anyway.
    """
    status, candidates, surrogate = learned.status, learned.candidates, learned.surrogate.surrogate
    estimate = Estimate(status, None, details=learned.surrogate.details(), surrogate=surrogate)
    if status == "not_converged" and candidates.bounds[1] <= NEGLIGIBLE_PF and not design.has_failure:
        warning = f"None of {len(design)} calls failed, and the surrogate fails nowhere within reach."
        return replace(estimate, status="no_failure_found", pf=0.0, warnings=(warning,))

    warnings = []
    if status != "converged":
        warnings.append(
            "Learning stopped with the surrogate's pf between {:.2e} and {:.2e}.".format(*candidates.bounds)
        )
    if contradicted := _contradicted_failed_calls(design, surrogate):
        status = "not_converged" if status == "converged" else status
        warnings.append(
            f"The surrogate puts {contradicted} failed calls in another class than `on_error` does, "
            "so its pf leaves out the region where the model fails."
        )
    pf, cov, z, weights = candidates.pf, candidates.cov, candidates.z, candidates.weights * (candidates.g <= 0)
    if reintegrate and not task.verify and cov > (target := _SAMPLING_SHARE * task.target_cov):
        seeds = z[resample(weights, 600, task.rng)] if status == "converged" else None
        integral = integrate(surrogate.predict, z.shape[1], task.rng, seeds=seeds, target_cov=target)
        pf, cov = integral.pf, max(integral.cov, target)
        z, weights = integral.u, integral.weights * (integral.g <= 0)
    if pf == 0 or candidates.pf == 0:
        status = "not_converged" if status == "converged" else status
        return replace(estimate, status=status, pf=pf or None, warnings=tuple(warnings))

    low, high = (bound / candidates.pf for bound in candidates.bounds)
    noise = math.exp(Z95 * cov)

    return Estimate(
        status,
        pf,
        math.hypot(cov, (high - low) / (2 * Z95)),
        (pf * low / noise, min(pf * high * noise, 1.0)),
        warnings=tuple(warnings),
        details=estimate.details | {"surrogate_bounds": list(candidates.bounds), "sampling_cov": cov},
        failures=FailureSample.thinned(z, weights, surrogate.basis) if weights.any() else None,
        surrogate=surrogate,
    )


def _contradicted_failed_calls(design: ExperimentalDesign, surrogate: Surrogate) -> int:
    failed = ~np.isfinite(design.g)
    return int(np.sum((surrogate(design.u[failed]) <= 0) != (design.g[failed] <= 0))) if failed.any() else 0
