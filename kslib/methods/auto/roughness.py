"""Why a black box defeats smooth surrogates: its values are noisy, or the worst of many.

Each question costs calls, so it is asked only when a fit has disappointed, and only once.
"""

import numpy as np

from kslib.estimation.design import ExperimentalDesign
from kslib.estimation.task import Task
from kslib.sampling.bends import CALLS_PER_LINE, ridges_and_valleys
from kslib.sampling.probes import twins_of

_TWINS = 8
_NOISY = 1e-3  # of g's spread: a hundred times what its slope makes between twins
_LINES = 8


class Roughness:
    def __init__(self, task: Task, design: ExperimentalDesign, modes: int | None = None) -> None:
        """`modes` is their number, where the spec shows them."""
        self._task, self._design, self._rng = task, design, task.rng.spawn(1)[0]
        self._noise: float | None = None
        self._worst_of = None if modes is None else modes >= _LINES
        self.warnings: tuple[str, ...] = ()
        self._has_own_units = modes is None

    def is_noisy(self) -> bool:
        """Whether most calls near the limit-state surface give another value when they are all but repeated."""
        if self._noise is None:
            self._noise = self._measure_noise()
            if self._noise:
                size = f"by about {self._noise:.2g} " * self._has_own_units
                self._warn(
                    f"The model is noisy: g changes {size}between points that are all but the same, as with "
                    "remeshing or random numbers of its own. That scatter counts as one more uncertainty in pf."
                )
        return self._noise > 0

    def is_worst_of_many(self) -> bool:
        """Whether nearly every line between two low calls crosses a ridge, as where another mode takes over."""
        if self._worst_of is None:
            self._worst_of = self._crosses_ridges() and not self.is_noisy()
            if self._worst_of:
                calls = round(self._task.g.dimension + 300, -2)
                self._warn(
                    "g looks like the worst of many margins, such as members or time steps. Return them all, as a "
                    f"vector with `system: series`, and about {calls:,} calls are likely to do where g alone takes "
                    "tens of thousands."
                )
        return self._worst_of

    def _warn(self, text: str) -> None:
        self._task.note(f"warning: {text}")
        self.warnings += (text,)

    def _measure_noise(self) -> float:
        points = self._design.usable()
        if len(np.unique(points.g)) < _TWINS or self._task.g.remaining < 4 * _TWINS:
            return 0.0
        rows, spread = np.argsort(np.abs(points.g))[:_TWINS], np.ptp(np.percentile(points.g, [10, 90]))
        twins = twins_of(points.u[rows], self._rng)
        changes = np.abs(self._task.g(twins[:1]) - points.g[rows[:1]])
        if changes[0] > _NOISY / 10 * spread:
            changes = np.append(changes, np.abs(self._task.g(twins[1:]) - points.g[rows[1:]]))
        # Half of the differences between two normal values are within 0.95 of their standard deviation.
        noise = float(np.median(changes))
        return noise if _NOISY * spread < noise < np.inf else 0.0

    def _crosses_ridges(self) -> bool:
        """Two modes would give a ridge on half of the lines. The worst of smooth modes has no valley."""
        points = self._design.usable()
        if len(points.g) < 2 * _LINES or self._task.g.remaining < 8 * _LINES * CALLS_PER_LINE:
            return False
        # The first calls are independent draws, where later ones crowd on the modes that were found.
        first = points.g[: max(points.u.shape[1], 4 * _LINES)]
        ends = self._rng.permutation(points.u[np.argsort(first)[: 2 * _LINES]]).reshape(2, _LINES, -1)
        misses = 0
        for start, end in zip(*(np.split(part, [2, 4]) for part in ends), strict=True):
            ridges, valleys = ridges_and_valleys(self._task.g, start, end)
            if (misses := misses + int(np.sum(~ridges))) > 1 or valleys.any():
                return False
        return True
