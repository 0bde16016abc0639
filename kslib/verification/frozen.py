"""A surrogate that no longer changes, with what it says about where the probability lies."""

from dataclasses import dataclass

import numpy as np

from kslib.arrays import Array, Mask
from kslib.estimation.estimate import FailureSample, Surrogate
from kslib.sampling.integration import Integral, integrate, out_of_reach
from kslib.verification.own_integral import own_integral

_POOL = 6000
_WIDE_SHARE = 0.35
_LIGHT = 0.25  # of the largest share. The shares go as the roots of the masses
_SLOPE_DIRECTIONS = 4
_STEP = 0.1
_NEWTON_STEPS = 12
_LONGEST_STEP = 2.0


@dataclass(frozen=True)
class Frozen:
    surrogate: Surrogate
    integral: Integral
    """In the surrogate's own coordinates."""

    @classmethod
    def of(
        cls,
        surrogate: Surrogate,
        failures: Array,
        target_cov: float,
        rng: np.random.Generator,
        sightings: list[FailureSample] | None = None,
    ) -> "Frozen":
        """Its integral reaches the model's known `failures`, and allows for the run's `sightings`."""
        hints = surrogate.project(failures)
        return cls(
            surrogate, own_integral(surrogate, hints, target_cov, rng, [] if sightings is None else sightings)
        )

    @classmethod
    def in_passing(
        cls, surrogate: Surrogate, failures: Array, target_cov: float, rng: np.random.Generator
    ) -> "Frozen":
        """For a step of learning: nothing looks for what its integral overlooks."""
        hints, g = surrogate.project(failures), surrogate.predict
        integral = integrate(g, hints.shape[1], rng, target_cov=target_cov, hints=hints, regions=surrogate.regions)
        return cls(surrogate, integral)

    @property
    def pf(self) -> float:
        return self.integral.pf

    @property
    def rough_pf(self) -> float:
        """The same whatever the target, so that the calls placed by it serve a run with a tighter one too.

        That is unless its failures are too thin for the pool to hold any.
        """
        return min(float(self.integral.weights[self.integral.g <= 0].sum()), 1.0) or self.pf

    def pool(self, rng: np.random.Generator) -> tuple[Array, Array, Array]:
        """Points on both sides of the boundary, their masses and their predicted values, the lowest first."""
        points, masses = self.integral.mixture.widened(_WIDE_SHARE).sample(_POOL, rng)
        predicted = self.surrogate.predict(points)
        order = np.argsort(predicted)
        return points[order], masses[order], predicted[order]

    def is_remote(self, u: Array) -> Mask:
        """Whether each whole point lies far from all the heavy components of the integral's density."""
        mixture = self.integral.mixture
        heavy = mixture.shares >= _LIGHT * mixture.shares.max()
        return out_of_reach(self.surrogate.project(u), mixture.only(heavy), self.rough_pf)

    def slopes(self, points: Array, rng: np.random.Generator) -> Array:
        """The size of the gradient, up to a common factor: in many dimensions, along a few random directions."""
        steps = _STEP * np.linalg.qr(rng.standard_normal((points.shape[1], _SLOPE_DIRECTIONS)))[0].T
        values = self.surrogate.predict(points)
        changes = np.array([self.surrogate.predict(points + step) - values for step in steps])
        return np.maximum(np.hypot.reduce(np.abs(changes), axis=0), 1e-9 * np.abs(values) + 1e-300)

    def level(self, multiple: float, rng: np.random.Generator) -> float:
        """The predicted value below which the probability is `multiple` times pf (at most, halfway to 1)."""
        if self.pf == 0:
            return 0.0
        _, masses, predicted = self.pool(rng)
        rank = int(np.searchsorted(np.cumsum(masses), min(multiple * self.rough_pf, (1 + self.rough_pf) / 2))) - 1
        return max(float(predicted[max(rank, 0)]), 0.0)

    def slide(self, u: Array, level: float) -> Array:
        """One whole point, moved along the surrogate's gradient until it is predicted at about `level`."""
        steps = np.eye(len(u)) if self.surrogate.basis is None else self.surrogate.basis.T
        for _ in range(_NEWTON_STEPS):
            values = self.surrogate(np.vstack([u, u + _STEP * steps]))
            gradient = (values[1:] - values[0]) / _STEP
            slope = float(np.hypot.reduce(np.abs(gradient)))
            if not 0 < slope < np.inf:
                break
            length = np.clip((level - values[0]) / slope, -_LONGEST_STEP, _LONGEST_STEP)
            u = u + length * (gradient / slope) @ steps
            if abs(length) < _STEP / 10:
                break
        return u

    def failures(self) -> FailureSample | None:
        integral, basis = self.integral, self.surrogate.basis
        if (failed := integral.g <= 0).any():
            return FailureSample(integral.u[failed], integral.weights[failed], basis)
        u, masses = integral.heaviest  # of a region that is too thin for the pool
        return FailureSample(u, masses / masses.sum() * self.pf, basis) if len(u) and self.pf else None

    def typical_failures(self, count: int, rng: np.random.Generator) -> Array:
        """Whole points drawn from the predicted failure domain by their probability."""
        sample = self.failures()
        if sample is None:
            return self.surrogate.lift(self.integral.u[:0], rng)
        return self.surrogate.lift(
            sample.u[rng.choice(len(sample.u), count, p=sample.weights / sample.weights.sum())], rng
        )
