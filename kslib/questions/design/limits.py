"""One requirement of a design, and a surrogate of its limit state over designs and inputs together."""

import numpy as np
from scipy.special import ndtri

from kslib.arrays import Array
from kslib.estimation.earlier import most_learned
from kslib.estimation.estimate import Surrogate
from kslib.evaluation.insight import insight_into, of_g_alone
from kslib.learning.system import SystemFitter, scaled_values
from kslib.models.model import Outputs
from kslib.questions.design.space import DesignSpace
from kslib.questions.question import Question
from kslib.sampling.mixture import Mixture
from kslib.sampling.ranges import Ranges
from kslib.structure.anatomy import Insight
from kslib.structure.modes import Modes


class Limit:
    """`question` is over the joint space."""

    def __init__(self, name: str, question: Question, space: DesignSpace, inputs_ranges: Ranges | None) -> None:
        assert question.limit is not None
        self.name, self.question, self._space = name, question, space
        self.g, self.ranges = question.evaluator(), inputs_ranges
        self._insight = self._look_inside()
        self.beta = -float(ndtri(question.limit))
        """What the surrogate must reach, so that the true model's whole interval will meet the requirement."""
        self.mixture = Mixture.prior(self.g.dimension - len(space.keys))
        """The density of its last tail."""
        self._modes: Modes | None = None
        self._fit: SystemFitter | None = None
        self.surrogate = Surrogate(lambda points: np.ones(len(points)))

    @property
    def width(self) -> int:
        """The coordinates of its surrogate."""
        return anatomy.width if (anatomy := self._insight.anatomy()) else len(self._insight.reads)

    def refit(self) -> bool:
        """To the shared calls. False where too few of them have a value."""
        if (earlier := self.g.earlier("")) is None:
            return False
        y = self._insight.recall(earlier.u, earlier.g, earlier.outputs)
        if y is None and np.isfinite(earlier.g).any():  # there are too many responses
            self._insight = of_g_alone(self.g.inputs)
            y = self._insight.recall(earlier.u, earlier.g, earlier.outputs)
        if y is None or (valued := np.isfinite(y).all(axis=1)).sum() < 4:
            return False
        if self._fit is None:
            anatomy, modes = self._insight.anatomy(), None
            assert anatomy is not None
            if (
                len(np.unique(y[valued])) > 2
                and (found := Modes(anatomy, anatomy.formula, earlier.u[valued], y[valued])).count
            ):
                modes = self._modes = found
            unit = 1.0 if modes else (float(earlier.g[valued].max()) or 1.0) / 100
            self._fit = SystemFitter(anatomy, modes, abs(unit))
        rows = np.flatnonzero(valued | ~np.isfinite(earlier.g))[-most_learned(self.width) :]
        values = scaled_values(self._modes, earlier.u, earlier.g, y) if self._modes else earlier.g
        self.surrogate = self._fit(earlier.u[rows], values[rows], y[rows])
        return True

    def values_at(self, points: Array) -> Array:
        """G in the surrogate's units, where calls have been made."""
        with self.g.looking_again(), self.g.gathering() as outputs:
            return self._in_own_units(points, self.g(points), outputs)

    def _in_own_units(self, points: Array, g: Array, outputs: Outputs) -> Array:
        y = self._insight.recall(points, g, outputs) if self._modes else None
        return g if y is None or self._modes is None else scaled_values(self._modes, points, g, y)

    def _look_inside(self) -> Insight:
        problem, inputs = self.question.problem, self.g.inputs
        if (insight := insight_into(self.g)).respond is not None and not problem.black_box:
            return insight
        parts = [part.reads for part in (problem.model, problem.limit_state) if part]
        stated = self._space.spec.inputs  # which lacks the names that stand for parameters
        names = [name for name in inputs.random if name in stated and any(r is None or name in r for r in parts)]
        columns = np.arange(inputs.dimension)
        return of_g_alone(inputs, np.concatenate([columns[inputs.slices[name]] for name in names or inputs.random]))
