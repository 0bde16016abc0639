"""Cutting a batch into the pieces that are sent to a worker, and stored, one by one."""

import math
from collections.abc import Iterator

from kslib.models.model import Model

_STEPS_PER_BATCH = 32
_STEPS_PER_RUN = 256
_PIECE_SECONDS = 0.01  # of model time: enough to make up for the journey to a worker
_MOST_STEPS = 1000
_STEP_NUMBERS = 2**22  # in the outputs of one step
_BLIND_STEP = 1024  # points, while it is not known how many numbers each gives


class Cutter:
    """The model is given a step of points at a time, and a piece is one step, or several that are quick.

    A matrix product rounds differently in batches of another size, so the steps depend neither on the workers
    nor on time. How they are grouped into pieces changes no value.
    """

    def __init__(self, model: Model, may_give_vectors: bool) -> None:
        self._kind = model.kind
        self._steps = 1
        self._longest_step = _BLIND_STEP if may_give_vectors else _STEP_NUMBERS

    def expect(self, numbers: int) -> None:
        """Each point gives so many. To be told between batches only, which no worker's speed can shift."""
        self._longest_step = max(_STEP_NUMBERS // numbers, 1)

    def cut(self, count: int, before: int) -> Iterator[tuple[slice, int]]:
        """The pieces of `count` points, each with its step, where the run has asked for `before` points so far."""
        start, usual = 0, self._step(count, before)
        while start < count:
            if self._kind == "vectorized" and before + start == 0:
                # One point alone would hide a function that returns one number for the whole batch.
                size = step = max(usual, 2)
            else:
                size, step = usual * self._steps, usual
            yield slice(start, min(start + size, count)), step
            start += size

    def learn(self, count: int, step: int, seconds: float) -> None:
        if self._kind != "program":
            steps = math.ceil(count / step)
            fitting = int(_PIECE_SECONDS * steps / max(seconds, 1e-9))
            self._steps = max(min(fitting, 2 * max(steps, self._steps), _MOST_STEPS), 1)

    def _step(self, count: int, before: int) -> int:
        if self._kind == "vectorized":  # a run of many calls has a cheap model, and gets few, large steps
            return min(max(math.ceil(count / _STEPS_PER_BATCH), before // _STEPS_PER_RUN), self._longest_step)
        return count if self._kind == "formula" else 1
