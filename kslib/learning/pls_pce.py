"""PLS-PCE as a metamodel, and the first design that it needs."""

import math
from typing import Any

import numpy as np

from kslib.arrays import Array
from kslib.estimation.design import ExperimentalDesign
from kslib.estimation.estimate import Points, Surrogate
from kslib.estimation.task import Task
from kslib.learning.metamodel import Metamodel, Prediction
from kslib.sampling.designs import latin_hypercube
from kslib.surrogates.pls.boundary import BoundaryModel
from kslib.surrogates.pls.fitting import Settings
from kslib.surrogates.pls.selection import ModelSelection

GOOD_FIT = 0.1
"""The share of the variance that a fit may leave unexplained, and be trusted to lead the way."""
_HOPELESS_FIT = 0.5
_FEW_INPUTS = 10  # up to here, the levels can mend a first fit however poor
_FIRST_SHARE_OF_BUDGET = 0.85
_WIDER_DRAWS = (1.5, 2.2, 3.0)


class PlsPceMetamodel(Metamodel):
    """Its uncertainty lies mostly across its subspace, so it has a deviation at whole points and no scenarios."""

    def __init__(self, model: BoundaryModel, as_printed: bool) -> None:
        self.model, self._as_printed, self.surrogate = model, as_printed, Surrogate(model.detached(), model.basis)

    def deviation(self, u: Array) -> Array:
        """σ(u) of Eq. 5.5, at whole points (n, d)."""
        noise = self.model.residual_deviation if self._as_printed else self.model.left_out_deviation
        parts = np.array_split(u, 1 + u.size // 2**21)
        return noise * np.concatenate([self.model.sensitivity(part) for part in parts])

    def assess(self, z: Array) -> Prediction:
        g = self.surrogate.predict(z)
        return Prediction(g, g[:, None] <= 0, np.zeros(len(z)))

    def lower_bound(self, z: Array) -> Array:
        return self.surrogate.predict(z)

    def details(self) -> dict[str, Any]:
        ridge = self.model.fit.ridge
        return {"directions": ridge.rank, "degree": ridge.pce.degree, "leave_one_out_error": self.model.error}


class PlsPceFitter:
    """Fits a design once for each size that it has."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._selection: ModelSelection | None = None
        self._fits: dict[int, PlsPceMetamodel] = {}

    def __call__(self, points: Points) -> PlsPceMetamodel:
        if self._selection is None:
            first = np.abs(points.g[: first_size(points.u.shape[1])])
            self._selection = ModelSelection(self._settings, float(np.median(first) or np.abs(points.g).max()))
        if (size := len(points.g)) not in self._fits:
            self._fits.clear()  # its matrices are the largest of the run
            self._fits[size] = PlsPceMetamodel(self._selection.fit(points.u, points.g), self._settings.as_printed)
        return self._fits[size]

    def anew(self, points: Points) -> PlsPceMetamodel:
        """For points that may differ from the last, although they are as many."""
        self._fits.clear()
        return self(points)


def can_fit(design: ExperimentalDesign) -> bool:
    values = design.g[np.isfinite(design.g)]
    return len(values) >= 4 and bool(np.ptp(values) > 0)


def draw_first_design(task: Task, design: ExperimentalDesign, fit: PlsPceFitter, size: int | None) -> bool:
    """`size` calls from the prior, or as many as a fit needs to explain them. Returns whether to go on with it."""
    dimension = task.g.dimension

    def draw(count: int, width: float = 1.0) -> None:
        design.evaluate_affordable(width * latin_hypercube(max(count, 0), dimension, task.rng))

    affordable = len(design) + math.ceil(_FIRST_SHARE_OF_BUDGET * design.remaining)
    draw(min(size or first_size(dimension), max(affordable, 4)) - len(design))
    for width in _WIDER_DRAWS:
        if not can_fit(design):  # a plateau, or failed calls
            draw(min(first_size(dimension), 100), width)
    if size or not can_fit(design):
        return can_fit(design)
    most = min(dimension + min(7 * dimension + 20, 1000), affordable)
    while (error := fit(design.usable()).model.error) > 0 and (count := len(design)) < most:
        # Below three points an input, what is unexplained may be a direction that there is no room for.
        if error <= (GOOD_FIT if count >= 3 * dimension else GOOD_FIT / 5):
            break
        task.report("design", error=error)
        draw(min(max(min(count // 4, count - dimension), 8), most - count))
    return error < _HOPELESS_FIT or dimension <= _FEW_INPUTS


def first_size(dimension: int) -> int:
    """A direction has as many unknowns as there are inputs; the rest is for the polynomial and its error."""
    return dimension + 10 + max(min(dimension, 30), dimension // 25)
