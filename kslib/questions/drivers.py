"""What drives failure, read from the failure points that a method found anyway."""

from typing import Any

import numpy as np

from kslib.arrays import Array
from kslib.estimation.estimate import FailureSample, Surrogate
from kslib.inputs.space import InputSpace

_NOISE_LIMIT = 3.0  # standard errors
_FEWEST_POINTS = 2
_ROBUST_FROM = 12  # coordinates


def most_likely_point(
    inputs: InputSpace, failures: FailureSample, surrogate: Surrogate | None = None
) -> dict[str, Any]:
    """The failure point nearest to the origin of standard-normal space, in physical units."""
    points = failures.u[failures.weights > 0]
    if surrogate and failures.basis is not None and failures.basis is surrogate.basis:
        # In many directions every sample is far from it, but the way to their mean passes close by.
        ray = np.linspace(0.5, 1, 500)[:, None] * np.average(failures.u, axis=0, weights=failures.weights)
        points = np.vstack([points, ray[surrogate.predict(ray) <= 0]])
    point = points[[np.einsum("ij,ij->i", points, points).argmin()]]
    values = inputs.to_physical(point if failures.basis is None else point @ failures.basis.T)
    return {name: x[0].tolist() if isinstance(x, np.ndarray) else x for name, x in values.items()}


def importance(inputs: InputSpace, failures: FailureSample) -> dict[str, float] | None:
    """Each input's share in how far failure moves u from its own mean of 0 and variance of 1.

    A coordinate scores its squared mean plus any rise of its variance. For a linear limit state that is
    proportional to FORM's α², and unlike α² it also sees an input that fails on both sides.
    """
    weights = failures.weights / failures.weights.sum()
    size = 1 / float(weights @ weights)
    mean = weights @ failures.u
    centred = failures.u - mean
    noise = 0.0
    if failures.basis is not None:
        basis = failures.basis
        change = (centred.T * weights) @ centred - np.eye(len(mean))
        scores = (basis @ mean) ** 2 + np.maximum(np.einsum("ij,ij->i", basis @ change, basis), 0)
    elif size < _FEWEST_POINTS:  # design points, which have no sampling noise
        scores = weights @ failures.u**2
    else:
        rise = weights @ centred**2 - 1
        noise = _standard_error(mean, np.sqrt(1 / size))
        scores = mean**2 - noise**2 + rise * (rise > _NOISE_LIMIT * _standard_error(rise, np.sqrt(2 / size)))
    totals = {name: max(float(scores[columns].sum()), 0.0) for name, columns in inputs.slices.items()}
    whole = sum(totals.values())
    if whole <= (_NOISE_LIMIT * noise) ** 2:
        return None  # failure looks like any other point, as where pf is near 1
    return {name: total / whole for name, total in totals.items()}


def _standard_error(estimates: Array, if_independent: float) -> float:
    """Chains repeat their points. Among many coordinates, the scatter about the typical one shows it."""
    if len(estimates) < _ROBUST_FROM:
        return if_independent
    return max(if_independent, 1.4826 * float(np.median(np.abs(estimates - np.median(estimates)))))
