"""The design, the surrogate that follows it, and the first calls."""

import math
from dataclasses import fields

import numpy as np

from kslib.arrays import Array, Indices
from kslib.errors import BudgetExhausted
from kslib.estimation.design import Design
from kslib.estimation.task import Task
from kslib.methods.subspace.options import SubspaceOptions
from kslib.sampling.clusters import best_of_clusters
from kslib.sampling.designs import latin_hypercube
from kslib.surrogates.pls.boundary import BoundaryModel
from kslib.surrogates.pls.contest import Contest
from kslib.surrogates.pls.fitting import Settings

_GOOD_START = 0.1  # the share of the variance that a first fit may leave unexplained
_HOPELESS_START = 0.5
_FEW_INPUTS = 10  # up to here, the levels can mend a first fit however poor
_FIRST_SHARE_OF_BUDGET = 0.85
_WIDER_DRAWS = (1.5, 2.2, 3.0)


class Learner:
    def __init__(self, task: Task, design: Design, options: SubspaceOptions) -> None:
        self.task, self.design, self.options = task, design, options
        self._contest: Contest | None = None
        self._model: BoundaryModel | None = None
        self._fitted_calls = 0

    @property
    def can_fit(self) -> bool:
        values = self.design.g[np.isfinite(self.design.g)]
        return len(values) >= 4 and bool(np.ptp(values) > 0)

    @property
    def model(self) -> BoundaryModel:
        """The surrogate of all calls so far."""
        if self._model is None or self._fitted_calls < len(self.design):
            points = self.design.usable()
            if self._contest is None:
                settings = Settings(**{field.name: getattr(self.options, field.name) for field in fields(Settings)})
                first = np.abs(points.g[: _first_size(self.task.g.dimension)])
                self._contest = Contest(settings, float(np.median(first) or np.abs(points.g).max()))
            self._model = None  # its matrices are the largest of the run
            self._model, self._fitted_calls = self._contest.fit(points.u, points.g), len(self.design)
        return self._model

    @property
    def usual_batch(self) -> int:
        """Grows with the design, since a few more points change a large fit little and a refit costs much."""
        return max(4, round(0.8 * math.sqrt(len(self.design))))

    def call(self, u: Array) -> Array:
        """The true model at as many of the points as the budget allows."""
        if self.design.remaining == 0:
            raise BudgetExhausted
        return self.design.evaluate(u[: self.design.remaining])

    def lift(self, z: Array, basis: Array | None = None) -> Array:
        """Whole points. Under every density built on the surrogate, what it ignores is standard normal."""
        basis = self.model.basis if basis is None else basis
        u = self.task.rng.standard_normal((len(z), len(basis)))
        return u + (z - u @ basis) @ basis.T

    def best(self, pool: Array, scores: Array, count: int) -> Indices:
        """Lines 8 to 11 of Algorithm 5.1: the rows that score highest in each cluster in the subspace."""
        return best_of_clusters(pool @ self.model.basis, scores, count, self.task.rng)

    def start(self) -> bool:
        """Draw from the prior until a fit explains it. Returns whether there is a fit worth going on with."""
        dimension, given = self.task.g.dimension, self.options.initial_samples
        affordable = len(self.design) + math.ceil(_FIRST_SHARE_OF_BUDGET * self.design.remaining)
        self._draw(min(given or _first_size(dimension), max(affordable, 4)) - len(self.design))
        for width in _WIDER_DRAWS:
            if not self.can_fit:  # a plateau, or failed calls
                self._draw(min(_first_size(dimension), 100), width)
        if given or not self.can_fit:
            return self.can_fit
        most = min(dimension + min(7 * dimension + 20, 1000), affordable)
        while (size := len(self.design)) < most:
            # Below three points an input, what is unexplained may be a direction that there is no room for.
            if self.model.error <= (_GOOD_START if size >= 3 * dimension else _GOOD_START / 5):
                break
            self.task.report("design", error=self.model.error)
            self._draw(min(max(min(size // 4, size - dimension), 8), most - size))
        return self.model.error < _HOPELESS_START or dimension <= _FEW_INPUTS

    def _draw(self, count: int, width: float = 1.0) -> None:
        if count > 0:
            self.call(width * latin_hypercube(count, self.task.g.dimension, self.task.rng))


def _first_size(dimension: int) -> int:
    """A direction has as many unknowns as there are inputs; the rest is for the polynomial and its error."""
    return dimension + 10 + max(min(dimension, 30), dimension // 25)
