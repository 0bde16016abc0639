"""Cutting a batch into the pieces that are sent to a worker, and stored, one by one."""

import math
from collections.abc import Iterator

from kslib.models.model import Model

_PIECES_PER_BATCH = 32
_PIECES_PER_RUN = 256
_POINTWISE_SECONDS = 0.002
_MOST_POINTWISE = 1000


class Cutter:
    def __init__(self, model: Model) -> None:
        self._kind = model.kind
        self._pointwise = 1

    def cut(self, count: int, before: int) -> Iterator[slice]:
        """The pieces of `count` points, where the run has asked for `before` points so far."""
        start = 0
        while start < count:
            end = min(start + self._size(count, before, start), count)
            yield slice(start, end)
            start = end

    def learn(self, count: int, seconds: float) -> None:
        """Points that are evaluated one at a time give the same values however they are grouped."""
        fitting = int(_POINTWISE_SECONDS * count / max(seconds, 1e-9))
        self._pointwise = max(min(fitting, 2 * count, _MOST_POINTWISE), 1)

    def _size(self, count: int, before: int, start: int) -> int:
        if self._kind != "vectorized":
            return {"formula": count, "pointwise": self._pointwise, "program": 1}[self._kind]
        # A matrix product rounds differently in batches of another size, so these pieces depend neither on
        # the workers nor on time. A run of many calls has a cheap model, and gets few, large pieces.
        size = max(math.ceil(count / _PIECES_PER_BATCH), before // _PIECES_PER_RUN)
        # One point alone would hide a function that returns one number for the whole batch.
        return max(size, 2) if before + start == 0 else size
