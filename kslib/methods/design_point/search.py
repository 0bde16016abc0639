"""The search for the design point: the point of `g = 0` nearest the origin."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.linalg import norm

from kslib.arrays import Array
from kslib.estimation.task import Task
from kslib.methods.design_point import noise
from kslib.methods.design_point.options import SearchOptions
from kslib.methods.design_point.probes import closer_point, gradient_at, point_with_slope
from kslib.methods.design_point.sqp import Curvature

LONGEST_STEP = 5.0
HORIZON = 37.0  # Φ(−β) underflows beyond it
_HALVINGS = 10
_SIGNIFICANT_DEPTH = 1e-3
_MOST_BETA_ERROR = 0.25  # about a factor of 2 in pf
_STEPS_BETWEEN_LOOKS = 10  # for noise
_ERRORS = 2.5  # how many standard errors noise may explain
_MENDS = (
    "If the model rounds its output, print more digits, or raise both `method.step` and `method.tolerance`; "
    "a sampling method needs no gradients"
)


class SearchFailed(Exception):
    """The message says why, for the result's warnings."""


class Stalled(SearchFailed):
    """The differences show no way on, which a rough g may explain."""


class Rough(Exception):
    """g proved rougher than was thought, and the search must start again."""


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
    blur: float = 0.0
    """The noise of g over its slope: how far it moves the boundary."""
    wobble: float = 0.0
    """How far that noise turns `alpha`, in radians."""

    @property
    def beta(self) -> float:
        """The signed distance of the plane on which the linearised g is zero."""
        return float(self.alpha @ self.u) + self.value / self.slope

    @property
    def pf(self) -> float:
        return 0.5 * math.erfc(self.beta / math.sqrt(2))

    def beta_error(self, of_curvatures: float = 0.0) -> float:
        """What noise may do to `beta`: directly, and through a point that lies to one side of the nearest."""
        return _ERRORS * (self.blur + of_curvatures) + abs(self.beta) * (_ERRORS * self.wobble) ** 2 / 2

    def settled(self, tolerance: float) -> bool:
        off_normal = float(norm(self.u - (self.alpha @ self.u) * self.alpha))
        distance, angle = max(tolerance, _ERRORS * self.blur), max(tolerance, _ERRORS * self.wobble)
        return abs(self.value) <= distance * self.slope and off_normal <= angle * max(abs(self.beta), 1)


def check_beta_error(error: float) -> None:
    if error > _MOST_BETA_ERROR:
        raise SearchFailed(f"g is so rough or kinked that beta is uncertain by {error:.1g}. {_MENDS}")


class Search:
    """SQP with a line search on the merit `|u|²/2 + c|g|` (Zhang and Der Kiureghian's improved HL-RF)."""

    def __init__(self, task: Task, options: SearchOptions) -> None:
        self._task, self._options = task, options
        self._central = False
        self._latest: Array = np.zeros(task.g.dimension)
        self.step, self.noise = options.step, 0.0
        self.iterations = 0
        self.best: Tangent | None = None

    def run(self) -> Tangent:
        """Search, and search again with wider differences whenever g proves rougher than was thought."""
        origin = np.zeros(self._task.g.dimension)
        start = origin, self._value(origin)
        while True:
            try:
                best, suspect = self._nearest(*start)
            except Rough:
                continue
            except Stalled as stall:
                if self._adapt(self._latest):
                    continue
                raise SearchFailed(f"{stall}. {_MENDS}") from None
            if not (suspect and self._adapt(best.u)):
                check_beta_error(best.beta_error())
                return best

    def _nearest(self, origin: Array, value: float) -> tuple[Tangent, bool]:
        """Descend from the origin, and again from any nearer point of the boundary that probing finds.

        Also says whether the gradient at the end is suspect.
        """
        g = self._task.g
        self.best = best = self._descend(origin, value)
        while start := closer_point(g, best.u, best.value, self._clear_depth(best), value <= 0):
            found = self._descend(*start)
            if abs(found.beta) > abs(best.beta) - max(self._options.tolerance, best.blur):
                return best, True
            self.best = best = found
        # Noise that was measured elsewhere may be larger here, as with a fixed number of significant digits.
        return best, self.noise > 0 or noise.hides_a_slope(g, best.u, best.value, best.alpha)

    def _clear_depth(self, at: Tangent) -> float:
        return _SIGNIFICANT_DEPTH * at.slope + 2 * _ERRORS * self.noise

    def _adapt(self, u: Array) -> bool:
        """Whether g is clearly rougher at `u` than the search has allowed for. From now on it does allow."""
        measured = noise.measure_noise(self._task.g, u, self._task.rng, self.step / 4)
        if measured <= 2 * self.noise:
            return False
        self._task.note(f"g is rough, with noise of about {measured:.2g}: searching again with wider differences")
        self.noise, self.step, self._central = measured, noise.WIDEST_STEP, True
        return True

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
                raise Stalled("no step improves the point: g has a kink, noise or a minimum here")
            self._central, curvature = True, Curvature()  # forward differences may have misled
            here = self._tangent(here.u, here.value)
        return here

    def _line_search(self, here: Tangent, step: Array, multiplier: float) -> tuple[Array, float] | None:
        penalty = (2 * max(abs(multiplier), float(norm(here.u))) + 1) / here.slope
        merit = float(here.u @ here.u) / 2 + penalty * (abs(here.value) + _ERRORS * self.noise)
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
            mends = f". {_MENDS}" if self.noise else ""
            raise SearchFailed(f"max_iterations ({self.iterations}) were not enough{mends}")
        self.iterations, self._latest = self.iterations + 1, u
        gradient = gradient_at(self._task.g, u, value, self.step, self._central)
        if not np.isfinite(gradient).all():
            raise SearchFailed("the model failed where a gradient was needed")
        largest = float(np.abs(gradient).max())
        if largest == 0:
            raise Stalled("g is flat, or the model prints too few digits")
        slope = largest * float(norm(gradient / largest))  # the plain norm would square a huge or tiny g
        blur = self.noise / slope
        tangent = Tangent(u, value, slope, -gradient / slope, blur, noise.angle_error(blur, len(u), self.step))
        if self.noise:
            self.step = max(noise.gradient_step(blur, len(u)), self._options.step)
        self._task.report("search", tangent.pf, distance=float(norm(u)), g=value)
        if self.iterations % _STEPS_BETWEEN_LOOKS == 1 and self._seems_rough(tangent) and self._adapt(u):
            raise Rough
        return tangent

    def _seems_rough(self, at: Tangent) -> bool:
        """Whether noise turns the gradient by more than the tolerance. A search on such gradients only wanders."""
        if self.noise:
            return True
        guess = noise.glimpse_noise(self._task.g, at.u, at.value, self.step * at.alpha)
        return noise.angle_error(guess / at.slope, len(at.u), self.step) > self._options.tolerance / 2

    def _value(self, u: Array) -> float:
        return float(self._task.g(u[None])[0])
