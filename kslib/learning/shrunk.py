"""The shrunk ridge as a surrogate of G, with its errors measured on calls that it has not seen."""

import math
from typing import Any

import numpy as np

from kslib.arrays import Array
from kslib.estimation.design import ExperimentalDesign
from kslib.estimation.estimate import Surrogate
from kslib.estimation.task import Task
from kslib.surrogates.shrunk_ridge import DEGREE, ShrunkFitter
from kslib.surrogates.slope_prior import SlopePrior, Vector

_TRUST_IN_LEFT_OUT = 16  # fresh calls
_LARGEST_SURPRISE = 4.0


class ShrunkFits:
    """Leave-one-out errors flatter a fit that chose its form by them, so each is held against the next calls."""

    def __init__(self, task: Task, design: ExperimentalDesign) -> None:
        self._design, sizes = design, np.abs(design.usable().g)
        self._fitter = ShrunkFitter(SlopePrior(task.g.dimension, _vectors(task)))
        self._scale = float(np.median(sizes) or sizes.max())
        self._last: tuple[Surrogate, float] | None = None  # with its leave-one-out error near zero
        self._known, self._from_earlier_calls = 0, False
        self._surprises: Array = np.empty(0)  # each fresh error over that
        self.left_out_error = self.error = math.inf
        """The unexplained share of the variance. It is infinite until fresh calls have borne it out."""

    def refit(self) -> Surrogate:
        points, scale = self._design.usable(), self._scale
        if self._last is not None and len(points.g) == self._known and self._from_earlier_calls:
            self._from_earlier_calls = False
            return self._last[0]
        self._from_earlier_calls = self._design.is_on_hold
        fit = self._fitter(points.u, points.g / scale)
        ridge, warp, warped = fit.ridge, fit.warp, fit.warp(points.g / scale)
        self.left_out_error, self.error = float(np.mean(fit.left_out**2) / warped.var()), math.inf
        if self._last is not None and len(warped) > self._known:
            surrogate, expected = self._last
            misses = warped[self._known :] - warp(surrogate(points.u[self._known :]) / scale)
            surprises = np.minimum(np.abs(misses) / expected, _LARGEST_SURPRISE)
            self._surprises = np.append(self._surprises, surprises)
            self.error = max(self.left_out_error, float(np.mean(misses**2) / warped.var()) / 2)

        recent = self._surprises[len(self._surprises) // 2 :]
        optimism = max(math.sqrt((recent @ recent + _TRUST_IN_LEFT_OUT) / (len(recent) + _TRUST_IN_LEFT_OUT)), 1.0)
        near = np.argsort(np.abs(warped - fit.left_out))[: len(warped) * 3 // 4]
        expected = math.sqrt(np.mean(fit.left_out[near] ** 2)) + 1e-9
        surrogate = Surrogate(
            lambda z: scale * warp.invert(ridge.predict(z)), ridge.basis, noise=scale * optimism * expected
        )
        self._last, self._known, self._directions = (surrogate, expected), len(warped), ridge.basis.shape[1]
        return surrogate

    def details(self) -> dict[str, Any]:
        return {"directions": self._directions, "degree": DEGREE, "leave_one_out_error": self.left_out_error}


def _vectors(task: Task) -> list[Vector]:
    if task.insight is None:
        return []
    inputs = task.insight.inputs
    eigenvalues = {name: np.einsum("ij,ij->j", field.modes, field.modes) for name, field in inputs.fields.items()}
    columns = {name: range(inputs.dimension)[part] for name, part in inputs.slices.items()}
    return [Vector(columns[name][: entry.own], eigenvalues.get(name)) for name, entry in inputs.random.items()]
