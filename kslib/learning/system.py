"""A surrogate of a limit state's modes.

The formula on top is applied to a surrogate of each response. Where the model gives no value, or only says that it
failed, a classifier learns that region as one more mode.
"""

import numpy as np

from kslib.arrays import Array, Function, Indices, Mask
from kslib.estimation.estimate import Surrogate
from kslib.learning.responses import ResponseFitter, ResponseSurrogates
from kslib.structure.anatomy import Anatomy
from kslib.structure.design_points import DesignPoints
from kslib.structure.modes import Modes
from kslib.surrogates.classifier import fit_classifier

_CHUNK_ENTRIES = 2**15  # margins at a time, so that they stay in the cache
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

    def margins(self, u: Array, only: Indices | None) -> Array:
        """Some of the modes' margins, or with None all."""
        needed = None if only is None else self._modes.responses_in(only)
        return self._modes.margins(u, self._responses(u, needed), only)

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


class SystemFitter:
    """Without `modes`, g is only a verdict. `unit` is that of G."""

    def __init__(self, anatomy: Anatomy, modes: Modes | None, unit: float) -> None:
        self._anatomy, self._modes, self._unit = anatomy, modes, unit
        self._fit_responses = ResponseFitter(anatomy)
        self._design_points = DesignPoints(modes.cut_sets if modes else (), anatomy.inputs.dimension)

    def __call__(self, u: Array, values: Array, y: Array) -> Surrogate:
        """To calls with the responses y, and with `scaled_values` where there are modes."""
        valued = self._of_modes(self._modes, u, values, y) if self._modes else _elsewhere
        inside = np.isneginf(values) if self._modes else values <= 0
        if inside.all() or not inside.any():
            return Surrogate(lambda u: self._unit * valued(u))
        classified = self._classified(u, inside)
        return Surrogate(
            lambda u: self._unit * np.minimum(valued(u), classified(u)), by_sign=lambda u: classified(u) < valued(u)
        )

    def _of_modes(self, modes: Modes, u: Array, values: Array, y: Array) -> Function:
        valued = np.isfinite(y).all(axis=1)
        u, y = u[valued], y[valued]
        ranking = ranked_responses(modes, self._design_points.betas, u, y)
        responses, _ = self._fit_responses(u, y, 1 / (1 + (modes(u, y) / 2) ** 2), ranking)
        system = SystemValues(modes, responses, values)
        self._design_points.update(system.margins)
        return system

    def _classified(self, u: Array, inside: Mask) -> Function:
        """In standard-normal or in physical coordinates, whichever has the more evidence."""
        fits = [fit_classifier(x, inside) for x in self._anatomy.coordinates(u)]
        physical = fits[1].log_evidence > fits[0].log_evidence
        return lambda u: fits[physical].margin(self._anatomy.coordinates(u)[physical])


def _elsewhere(u: Array) -> Array:
    return np.full(len(u), _ELSEWHERE)
