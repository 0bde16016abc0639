"""One requirement of a design, and a forecast of its limit state over designs and inputs together."""

import numpy as np
from scipy.special import ndtri

from kslib.arrays import Array
from kslib.calls.insight import insight_into, of_g_alone
from kslib.estimation.earlier import most_learned
from kslib.forecasts.forecaster import Forecaster
from kslib.sampling.mixture import Mixture
from kslib.sampling.ranges import Ranges
from kslib.sampling.tail import Tail, sample_tail
from kslib.stages.model import known_calls
from kslib.structure.anatomy import Insight
from kslib.studies.design.space import DesignSpace, Lift
from kslib.studies.question import Question

_ANY_PF = 1e-300  # so that every call is fitted, however far out its design lies


class Limit:
    """`question` is over the joint space."""

    def __init__(self, name: str, question: Question, space: DesignSpace, inputs_ranges: Ranges | None) -> None:
        assert question.limit is not None
        self.name, self.question, self._space = name, question, space
        self.g, self._ranges = question.evaluator(), inputs_ranges
        self._insight = self._look_inside()
        self.beta = -float(ndtri(question.limit))
        """What the surrogate must reach, so that the true model's whole interval will meet the requirement."""
        self._mixture = Mixture.prior(self.g.dimension - len(space.keys))
        """The density of its last tail."""
        self._forecaster = Forecaster(self.g.dimension, self._insight, [], question.bench.rng.spawn(1)[0])
        self._calls, self._seen = known_calls(np.empty((0, self.g.dimension)), np.empty(0)), 0

    @property
    def width(self) -> int:
        """The coordinates of its surrogate."""
        return anatomy.width if (anatomy := self._insight.anatomy()) else len(self._insight.reads)

    def refit(self) -> bool:
        """To the shared calls. False where too few of them have a value."""
        if (earlier := self.g.earlier("")) is None:
            return False
        rows, self._seen = np.arange(self._seen, len(earlier.g))[-most_learned(self.width) :], len(earlier.g)
        u, g = earlier.u[rows], earlier.g[rows]
        outputs = {name: part[rows] for name, part in earlier.outputs.items()}
        self._calls += known_calls(u, g, self._insight.recall(u, g, outputs))
        forecast = self._forecaster(self._calls, _ANY_PF)
        self._smooth, self.surrogate = forecast.smooth, forecast.as_surrogate(self._mixture)
        return bool(np.isfinite(self._calls.g).sum() >= 4)

    def tail(self, lift: Lift, t: Array, beta: float, samples: int, rng: np.random.Generator) -> Tail:
        """Of the surrogate, at one design."""
        tail = sample_tail(lambda u: self.surrogate(lift(t, u)), self._mixture, beta, samples, rng, self._ranges)
        self._mixture = tail.mixture
        return tail

    def misses_at(self, points: Array) -> Array:
        """The surrogate's errors, where calls have been made since its fit."""
        with self.g.looking_again(), self.g.gathering() as outputs:
            g = self.g(points)
        calls, predicted = known_calls(points, g, self._insight.recall(points, g, outputs)), self.surrogate(points)
        misses = np.abs((self._smooth.learner.values(calls) if self._smooth else g) - predicted)
        by_sign = self.surrogate.by_sign(points) if self.surrogate.by_sign else False
        # A wrong sign shows only that the boundary is beyond the point.
        return np.where(by_sign | np.isnan(misses), (calls.failed != (predicted <= 0)) * np.abs(predicted), misses)

    def _look_inside(self) -> Insight:
        problem, inputs = self.question.problem, self.g.inputs
        if (insight := insight_into(self.g)).respond is not None and not problem.black_box:
            return insight
        parts = [part.reads for part in (problem.model, problem.limit_state) if part]
        stated = self._space.spec.inputs  # which lacks the names that stand for parameters
        names = [name for name in inputs.random if name in stated and any(r is None or name in r for r in parts)]
        columns = np.arange(inputs.dimension)
        return of_g_alone(inputs, np.concatenate([columns[inputs.slices[name]] for name in names or inputs.random]))
