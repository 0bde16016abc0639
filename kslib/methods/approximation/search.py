"""The search for the design point: the point of `g = 0` nearest the origin."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.linalg import norm
from pydantic import Field

from kslib.arrays import Array
from kslib.methods.approximation.probes import closer_point, gradient_at, point_with_slope
from kslib.methods.approximation.sqp import Curvature
from kslib.methods.task import Task
from kslib.options import Section

LONGEST_STEP = 5.0
HORIZON = 37.0  # Φ(−β) underflows beyond it
_HALVINGS = 10


class SearchOptions(Section):
    step: float = Field(1e-3, ge=1e-10, le=0.5)
    """The step of finite differences, in standard deviations. Raise it for a model that prints few digits."""
    tolerance: float = Field(1e-3, ge=1e-8, le=0.1)
    """How far the point may lie from the boundary, and how far (in radians) from the boundary's normal."""
    max_iterations: int = Field(100, ge=1, le=10_000)
    """The most gradients. Each costs a call an input."""


class SearchFailed(Exception):
    """The message says why, for the result's warnings."""


class BeyondHorizon(Exception):
    """g keeps its sign as far out as a probability can be told from 0 or 1."""

    def __init__(self, origin_failed: bool) -> None:
        self.origin_failed = origin_failed


@dataclass(frozen=True)
class Tangent:
    """g near a point: its value, and the size and direction of its fall."""

    u: Array
    value: float
    slope: float
    alpha: Array

    @property
    def beta(self) -> float:
        """The signed distance of the plane on which the linearised g is zero."""
        return float(self.alpha @ self.u) + self.value / self.slope

    @property
    def pf(self) -> float:
        return 0.5 * math.erfc(self.beta / math.sqrt(2))

    def settled(self, tolerance: float) -> bool:
        off_normal = float(norm(self.u - (self.alpha @ self.u) * self.alpha))
        return abs(self.value) <= tolerance * self.slope and off_normal <= tolerance * max(abs(self.beta), 1)


class Search:
    """SQP with a line search on the merit `|u|²/2 + c|g|` (Zhang and Der Kiureghian's improved HL-RF)."""

    def __init__(self, task: Task, options: SearchOptions) -> None:
        self._task, self._options = task, options
        self._central = False
        self.iterations = 0
        self.best: Tangent | None = None

    def run(self) -> Tangent:
        """Descend from the origin, and again from any nearer point of the boundary that probing finds."""
        origin = np.zeros(self._task.g.dimension)
        value = self._value(origin)
        self.best = best = self._descend(origin, value)
        while (start := closer_point(self._task.g, best.u, best.value, best.slope, value <= 0)) is not None:
            found = self._descend(*start)
            if abs(found.beta) > abs(best.beta) - self._options.tolerance:
                break
            self.best = best = found
        return best

    def _descend(self, u: Array, value: float) -> Tangent:
        try:
            here = self._tangent(u, value)
        except SearchFailed:
            start = point_with_slope(self._task.g, u, value, self._task.rng)
            if start is None:
                raise
            here = self._tangent(*start)
        curvature = Curvature()
        while not here.settled(self._options.tolerance):
            if norm(here.u) > HORIZON and here.value * value > 0:
                raise BeyondHorizon(value < 0)
            # In units of the present slope, so that the scale of g never enters.
            step, multiplier = curvature.step(here.u, here.value / here.slope, -here.alpha)
            moved = self._line_search(here, step, multiplier)
            if moved is not None:
                before, here = here, self._tangent(*moved)
                turn = before.alpha - here.alpha * (here.slope / before.slope)
                curvature.learn(here.u - before.u, turn, multiplier)
                continue
            if self._central:
                raise SearchFailed("no step improves the point: g has a kink, noise or a minimum here")
            self._central, curvature = True, Curvature()  # forward differences may have misled
            here = self._tangent(here.u, here.value)
        return here

    def _line_search(self, here: Tangent, step: Array, multiplier: float) -> tuple[Array, float] | None:
        penalty = (2 * max(abs(multiplier), float(norm(here.u))) + 1) / here.slope
        merit = float(here.u @ here.u) / 2 + penalty * abs(here.value)
        descent = min(float(here.u @ step) - penalty * abs(here.value), 0.0)

        def improves(u: Array, value: float, length: float) -> bool:
            return float(u @ u) / 2 + penalty * abs(value) < merit + 1e-4 * length * descent

        length = min(1.0, LONGEST_STEP / max(float(norm(step)), LONGEST_STEP))
        for _ in range(_HALVINGS):
            u = here.u + length * step
            value = self._value(u)
            if improves(u, value, length):
                return u, value
            # A good step along a curved boundary leaves it. Try it once more, pulled back (Maratos' effect).
            pull = (value - (1 - length) * here.value) / here.slope
            if abs(pull) < length * norm(step):
                u = u + pull * here.alpha
                value = self._value(u)
                if improves(u, value, length):
                    return u, value
            length /= 2
        return None

    def _tangent(self, u: Array, value: float) -> Tangent:
        if self.iterations == self._options.max_iterations:
            raise SearchFailed(f"max_iterations ({self.iterations}) were not enough")
        self.iterations += 1
        gradient = gradient_at(self._task.g, u, value, self._options.step, self._central)
        if not np.isfinite(gradient).all():
            raise SearchFailed("the model failed where a gradient was needed")
        largest = float(np.abs(gradient).max())
        if largest == 0:
            raise SearchFailed("g is flat, or step is too small for the digits that the model gives")
        slope = largest * float(norm(gradient / largest))  # the plain norm would square a huge or tiny g
        tangent = Tangent(u, value, slope, -gradient / slope)
        self._task.report("search", tangent.pf, distance=float(norm(u)), g=value)
        return tangent

    def _value(self, u: Array) -> float:
        return float(self._task.g(u[None])[0])
