"""The learner for a spec that shows its responses: a surrogate of each, under the formula on top."""

import numpy as np

from kslib.arrays import Array, Indices
from kslib.forecasts.calls import Calls
from kslib.forecasts.fit import Fit, Learner, ResponseParts
from kslib.learning.responses import ResponseFitter
from kslib.learning.system import SystemValues, ranked_responses, scaled_values
from kslib.sampling.mixture import Mixture
from kslib.structure.anatomy import Insight
from kslib.structure.design_points import DesignPoints
from kslib.structure.modes import Modes

RESPONSES = "a surrogate of each response"


def response_learners(insight: Insight) -> list[Learner]:
    """None for a black box."""
    if insight.respond is None:
        return []
    learner = _OfResponses(insight)
    return [Learner(RESPONSES, learner.fit, len(insight.reads) + 4, 400 + 4 * len(insight.reads), learner.values)]


class _OfResponses:
    """Its values are those of the modes, each in its own spread. They have the sign of g."""

    def __init__(self, insight: Insight) -> None:
        self._insight = insight
        self._modes: Modes | None = None

    def values(self, calls: Calls) -> Array:
        anatomy, known = self._insight.anatomy(), np.isfinite(calls.y).all(axis=1) & np.isfinite(calls.g)
        if self._modes is None and anatomy and len(np.unique(calls.y[known][:200])) > 2 and known.sum() > 4:
            self._modes = Modes(anatomy, anatomy.formula, calls.u[known], calls.y[known])
            self._fitter = ResponseFitter(anatomy)
            self._design_points = DesignPoints(self._modes.cut_sets, calls.u.shape[1])
        values = np.full(len(calls), np.nan)
        if self._modes and self._modes.count and known.any():
            values[known] = scaled_values(self._modes, calls.u[known], calls.g[known], calls.y[known])
        return values

    def fit(self, calls: Calls, values: Array) -> Fit:
        modes, design_points = self._modes, self._design_points
        assert modes is not None
        if len(calls) < modes.anatomy.width + 4:
            raise np.linalg.LinAlgError("fewer calls than coordinates")
        ranking = ranked_responses(modes, design_points.betas, calls.u, calls.y)
        responses, left_out = self._fitter(calls.u, calls.y, 1 / (1 + (values / 2) ** 2), ranking)
        system = SystemValues(modes, responses, values)

        def density() -> Mixture | None:
            design_points.update(system.margins)
            return design_points.density()

        details = {"modes": len(modes.cut_sets)}
        parts = ResponseParts(responses, calls.u, calls.y, left_out)
        return Fit(system, system.untied(modes(calls.u, left_out)), modes=density, details=details, parts=parts)
