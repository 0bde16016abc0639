"""A limit state that remembers where calls of one kind fell, for methods that keep no design."""

from collections.abc import Callable

import numpy as np

from kslib.arrays import Array, Mask
from kslib.methods.task import LimitState

_KEPT = 500


class Noting:
    """Passes every call on. It keeps the first `points` of the kind, as a sampler's later ones weigh less."""

    def __init__(self, g: LimitState, of_the_kind: Callable[[Array], Mask]) -> None:
        self._g, self._of_the_kind = g, of_the_kind
        self.points: Array = np.empty((0, g.dimension))

    @property
    def dimension(self) -> int:
        return self._g.dimension

    @property
    def calls(self) -> int:
        return self._g.calls

    @property
    def max_calls(self) -> int | None:
        return self._g.max_calls

    @property
    def remaining(self) -> int:
        return self._g.remaining

    def __call__(self, u: Array) -> Array:
        values = self._g(u)
        if (room := _KEPT - len(self.points)) and (noted := self._of_the_kind(values)).any():
            self.points = np.vstack([self.points, u[noted][:room]])
        return values
