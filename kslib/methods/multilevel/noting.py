"""A limit state that remembers where calls of one kind fell, for methods that keep no design."""

from collections.abc import Callable

import numpy as np

from kslib.arrays import Array, Mask
from kslib.estimation.relay import Relay
from kslib.estimation.task import LimitState

_KEPT = 500


class Noting(Relay):
    """Keeps the first `points` of the kind, as a sampler's later ones weigh less."""

    def __init__(self, g: LimitState, of_the_kind: Callable[[Array], Mask]) -> None:
        super().__init__(g)
        self._of_the_kind, self.count = of_the_kind, 0
        self.points: Array = np.empty((0, g.dimension))
        self.values: Array = np.empty(0)

    def _note(self, u: Array, values: Array) -> None:
        self.count += int((noted := self._of_the_kind(values)).sum())
        if (room := _KEPT - len(self.points)) and noted.any():
            self.points = np.vstack([self.points, u[noted][:room]])
            self.values = np.append(self.values, values[noted][:room])
