"""A metamodel of a limit state's modes.

The formula on top is applied to a surrogate of each response. Where the model gives no value, or only says that it
failed, a classifier learns that region as one more mode.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import ndtr

from kslib.arrays import Array, Indices, Mask
from kslib.estimation.estimate import Points, Surrogate
from kslib.learning.metamodel import Metamodel, Prediction
from kslib.learning.responses import ResponseFitter, ResponseSurrogates
from kslib.sampling.mixture import Mixture
from kslib.structure.anatomy import Anatomy
from kslib.structure.design_points import DesignPoints
from kslib.structure.modes import Modes
from kslib.surrogates.classifier import Classifier, fit_classifier

_CHUNK_ENTRIES = 2**15  # margins at a time, so that they stay in the cache
_DEVIATIONS = 2.0
_ELSEWHERE = 1e6
_TIED, _PREDICTED_TIE, _TIE = 1e-9, 2e-3, 0.1  # spreads of a margin


class SystemValues:
    """The modes' limit state on surrogates of the responses. The fitted `values` show whether g has ties."""

    def __init__(self, modes: Modes, responses: ResponseSurrogates, values: Array) -> None:
        self._modes, self._responses = modes, responses
        ties = values[(np.abs(values) == _TIE) & bool(modes.anatomy.inputs.stepped)]
        self._tie = ties.min() if len(ties) else 0.0

    def __call__(self, u: Array) -> Array:
        parts = np.array_split(u, 1 + len(u) // max(_CHUNK_ENTRIES // self._modes.count, 16))
        return self.untied(np.concatenate([self._modes(part, self._responses(part)) for part in parts]))

    def untied(self, values: Array) -> Array:
        return np.where(np.abs(values) < _PREDICTED_TIE, self._tie, values) if self._tie else values


def scaled_values(modes: Modes, u: Array, g: Array, y: Array) -> Array:
    """The modes' limit state at calls with the responses y. The sign is always that of the true g.

    Whole numbers can put much of pf at g = 0 exactly, where the least error of a fit would decide the sign.
    """
    sizes = np.abs(modes(u, y))
    sizes = np.where(sizes <= _TIED, _TIE, sizes) if modes.anatomy.inputs.stepped else sizes
    return np.where(np.isfinite(g), np.where(g <= 0, -sizes, np.maximum(sizes, 1e-12)), g)


def ranked_responses(modes: Modes, betas: Array, u: Array, y: Array) -> Indices:
    """Those of the likeliest cut sets first: by their `betas`, or without these by their margins at the calls."""
    keys = betas if len(betas) else np.median(modes.of_cut_sets(modes.margins(u, y)), axis=0)
    order = np.argsort(keys, kind="stable")[:256]
    ranked = [column for index in order for column in np.flatnonzero(modes.responses_in(modes.cut_sets[index]))]
    return np.array(list(dict.fromkeys([*ranked, *range(y.shape[1])])), dtype=np.intp)


class SystemMetamodel(Metamodel):
    """Its cut sets are those of the modes, and last the classifier's. Only that has scenarios: the responses'
    errors are judged by fresh calls."""

    def __init__(
        self,
        anatomy: Anatomy,
        modes: Modes | None,
        responses: ResponseSurrogates | None,
        classifier: tuple[Classifier, bool] | None,
        design_points: DesignPoints,
        unit: float,
        tie: float = 0.0,
    ) -> None:
        """The classifier comes with whether it takes physical coordinates. `unit` is that of G.

        `tie` is the value of the calls that lay on the limit exactly, if any did.
        """
        self._tie = tie
        self._anatomy, self.modes, self.responses = anatomy, modes, responses
        self._classifier, self._unit = classifier, unit
        design_points.update(self._margins)
        regions = design_points.density()
        if anatomy.ranges:
            regions = (regions or Mixture.prior(anatomy.inputs.dimension)).over(anatomy.ranges)
        self.surrogate = Surrogate(self._predict, regions=regions, by_sign=self._by_sign if classifier else None)

    def assess(self, z: Array) -> Prediction:
        valued = self.of_values(z)
        if self._classifier is None:
            return Prediction(self._unit * valued, valued[:, None] <= 0, np.zeros(len(z)))
        margin, deviation = self._classified(z), self._deviation(z)
        signed = np.where(valued <= 0, -np.inf, margin / deviation)
        misclassification = np.where(signed <= _DEVIATIONS, ndtr(-np.abs(signed)), 0.0)
        scenarios = signed[:, None] <= [-_DEVIATIONS, _DEVIATIONS]
        return Prediction(self._unit * np.minimum(valued, margin), scenarios, misclassification)

    def lower_bound(self, z: Array) -> Array:
        return np.minimum(self.of_values(z), self._classified(z) - _DEVIATIONS * self._deviation(z))

    def details(self) -> dict[str, Any]:
        return {"modes": (len(self.modes.cut_sets) if self.modes else 0) + (self._classifier is not None)}

    def of_values(self, u: Array) -> Array:
        """The modes' limit state, without the classifier."""
        if self.modes is None or self.responses is None:
            return np.full(len(u), _ELSEWHERE)
        parts = np.array_split(u, 1 + len(u) // max(_CHUNK_ENTRIES // self.modes.count, 16))
        values = np.concatenate([self.modes(part, self.responses(part)) for part in parts])
        return np.where(np.abs(values) < _PREDICTED_TIE, self._tie, values) if self._tie else values

    def _predict(self, u: Array) -> Array:
        return self._unit * np.minimum(self.of_values(u), self._classified(u))

    def _by_sign(self, u: Array) -> Mask:
        return self._classified(u) < self.of_values(u)

    def _classified(self, u: Array) -> Array:
        if self._classifier is None:
            return np.full(len(u), _ELSEWHERE)
        return self._classifier[0].margin(self._anatomy.coordinates(u)[self._classifier[1]])

    def _deviation(self, u: Array) -> Array:
        if self._classifier is None:
            return np.zeros(len(u))
        return self._classifier[0].deviation(self._anatomy.coordinates(u)[self._classifier[1]])

    def _margins(self, u: Array, only: Indices | None) -> Array:
        modes, count = self.modes, self.modes.count if self.modes else 0
        if only is not None and only[0] == count:
            return self._classified(u)[:, None]
        if modes is None or self.responses is None:
            margins = np.full((len(u), count if only is None else len(only)), _ELSEWHERE)
        else:
            margins = modes.margins(u, self.responses(u, None if only is None else modes.responses_in(only)), only)
        return np.column_stack([margins, self._classified(u)]) if only is None else margins


class SystemFitter:
    """Without `modes`, g is only a verdict. `calls` gives all of the design, and its responses."""

    def __init__(
        self, anatomy: Anatomy, modes: Modes | None, calls: Callable[[], tuple[Points, Array]], unit: float = 1.0
    ) -> None:
        self._anatomy, self._modes, self._calls, self._unit = anatomy, modes, calls, unit
        self._fit_responses = ResponseFitter(anatomy)
        cut_sets = [*(modes.cut_sets if modes else ()), np.array([modes.count if modes else 0])]
        self.design_points = DesignPoints(cut_sets, anatomy.inputs.dimension)
        self.left_out: tuple[Array, Array, Array] | None = None
        """Of the last fit: the points, their responses, and those as predicted without them."""

    @property
    def mode_count(self) -> int:
        return len(self._modes.cut_sets) if self._modes else 0

    def __call__(self, usable: Points) -> SystemMetamodel:
        (calls, y), responses, classifier = self._calls(), None, None
        valued = np.isfinite(y).all(axis=1)
        if self._modes is not None:
            u, y = calls.u[valued], y[valued]
            weights = 1 / (1 + (self._modes(u, y) / 2) ** 2)
            responses, left_out = self._fit_responses(
                u, y, weights, ranked_responses(self._modes, self.design_points.betas[:-1], u, y)
            )
            self.left_out = u, y, left_out
        inside = calls.g <= 0 if self._modes is None else np.isneginf(calls.g)
        if inside.any() and not inside.all():
            fits = [fit_classifier(x, inside) for x in self._anatomy.coordinates(calls.u)]
            physical = fits[1].log_evidence > fits[0].log_evidence
            classifier = fits[physical], physical
        ties = calls.g[(np.abs(calls.g) == _TIE) & bool(self._anatomy.inputs.stepped)]
        parts = responses, classifier, self.design_points
        return SystemMetamodel(self._anatomy, self._modes, *parts, self._unit, ties.min() if len(ties) else 0.0)
