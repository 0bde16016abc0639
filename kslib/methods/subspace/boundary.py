"""The surrogate's boundary: its probability, points near it, and the test of it by fresh calls."""

import math
from dataclasses import dataclass

import numpy as np

from kslib.arrays import Array
from kslib.estimation.estimate import Estimate, FailureSample, Status, Surrogate, lognormal_interval
from kslib.methods.subspace.learner import Learner
from kslib.sampling.integration import Integral, integrate

_NEAR = 3.0  # a value is near zero if the probability below it is within this factor of pf
_BLIND_REACH = 7.0
_WORST_SHIFT = 2.0
_SEEDS = 300
_FINAL_COV = 0.003


@dataclass(frozen=True)
class Boundary:
    """A surrogate's failure domain, integrated in its subspace."""

    integral: Integral
    basis: Array

    @classmethod
    def of(cls, learner: Learner, target_cov: float = math.inf, near: "Boundary | None" = None) -> "Boundary":
        """With `near`, only the failure regions of that earlier boundary are followed, which is quicker."""
        model, rng, seeds = learner.model, learner.task.rng, None
        rank = model.basis.shape[1]
        if near is not None and near.pf > 0:
            seeds = learner.lift(near.draw(_SEEDS, rng), near.basis) @ model.basis
        return cls(
            integrate(model.predict, rank, rng, samples=2048, target_cov=target_cov, seeds=seeds), model.basis
        )

    @property
    def pf(self) -> float:
        return self.integral.pf

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """Points on both sides, by their probability; from far and wide where no failure is predicted."""
        pool = self.integral
        if self.pf == 0 or not (pool.g <= 0).any():
            z = rng.standard_normal((count, pool.u.shape[1]))
            return z * (rng.uniform(2, _BLIND_REACH, (count, 1)) / np.linalg.norm(z, axis=1, keepdims=True))
        failing, mass = self._mass_below(np.zeros(1)), self._mass_below(pool.g)
        if self.pf > 0.5:  # the band is measured on the rarer side
            failing, mass = mass.max() - failing, mass.max() - mass
        near = (failing / _NEAR <= mass) & (mass <= failing * _NEAR)
        odds = pool.weights * np.where(near, 1.0, 1e-12) + 1e-300
        # Gumbel's trick draws without replacement.
        return pool.u[np.argsort(-np.log(odds) - rng.gumbel(size=len(odds)))[:count]]

    def shifts(self, errors: Array) -> Array:
        """For each error of prediction, the share by which pf would move if it were made everywhere."""
        if self.pf == 0:
            return np.full(len(errors), _WORST_SHIFT)
        band = self._mass_below(np.abs(errors)) - self._mass_below(-np.abs(errors))
        return np.minimum(band / (2 * self.pf), _WORST_SHIFT)

    def _mass_below(self, values: Array) -> Array:
        order = np.argsort(self.integral.g)
        return np.interp(values, self.integral.g[order], np.cumsum(self.integral.weights[order]))


def call_and_compare(learner: Learner, boundary: Boundary, u: Array) -> Array:
    """Call the model at points that the surrogate has not seen, and return the shifts of its errors there."""
    predicted = learner.model.predict(u @ learner.model.basis)
    true = learner.call(u)
    return boundary.shifts(true - predicted[: len(true)])


def conclude(learner: Learner, status: Status, misplaced: float | None, warning: str | None = None) -> Estimate:
    """The estimate of the last surrogate. `misplaced` is the mean shift at the last fresh points."""
    warnings = (warning,) if warning else ()
    if not learner.can_fit:
        if status == "not_converged" and len(learner.design) and (learner.design.g > 0).all():
            return Estimate("no_failure_found", 0.0, warnings=warnings)
        return Estimate(status, None, warnings=warnings)

    model, design = learner.model, learner.design
    # Verification integrates the surrogate again, to its own tolerance.
    integral = Boundary.of(learner, math.inf if learner.task.verify else _FINAL_COV).integral
    surrogate = Surrogate(model.detached(), model.basis)
    details = {
        "directions": model.basis.shape[1],
        "degree": model.fit.ridge.pce.degree,
        "leave_one_out_error": model.error,
        "misplaced": misplaced,
    }
    if integral.pf == 0:
        if status != "budget_exhausted":
            status = "not_converged" if (design.g <= 0).any() or model.error > 0.1 else "no_failure_found"
        warnings = warnings if status == "not_converged" else ()
        return Estimate(status, 0.0, warnings=warnings, details=details, surrogate=surrogate)

    lost = ~np.isfinite(design.g)
    if status == "converged" and lost.any() and np.any((surrogate(design.u[lost]) <= 0) != (design.g[lost] <= 0)):
        status, warnings = "not_converged", ("The surrogate cannot represent the calls that failed.",)
    cov = None if misplaced is None else math.hypot(max(integral.cov, _FINAL_COV), misplaced / 2)
    failed = integral.g <= 0
    return Estimate(
        status,
        integral.pf,
        cov,
        None if cov is None else lognormal_interval(integral.pf, cov),
        warnings=warnings,
        details=details,
        failures=FailureSample(integral.u[failed], integral.weights[failed], model.basis) if failed.any() else None,
        surrogate=surrogate,
    )
