"""The values that g took during a run, in constant memory."""

import math
from dataclasses import dataclass

import numpy as np

from kslib.arrays import Array
from kslib.estimation.relay import Relay
from kslib.estimation.task import LimitState


@dataclass
class ValuesSeen:
    """Of the finite values only: a failed call says nothing about g."""

    count: int = 0
    low: float = math.inf
    high: float = -math.inf
    any_between: bool = False
    """Whether g took a third value."""

    @property
    def varied(self) -> bool:
        return self.low < self.high

    def add(self, values: Array) -> None:
        finite = values[np.isfinite(values)]
        if len(finite) == 0:
            return
        earlier = [self.low, self.high] if self.count else []
        self.count += len(finite)
        self.low, self.high = min(self.low, float(finite.min())), max(self.high, float(finite.max()))
        if not self.any_between:
            both = np.append(finite, earlier)
            self.any_between = bool(((self.low < both) & (both < self.high)).any())


class WatchedLimitState(Relay):
    """Remembers what came back."""

    def __init__(self, g: LimitState, seen: ValuesSeen) -> None:
        super().__init__(g)
        self.seen = seen

    def _note(self, u: Array, values: Array) -> None:
        self.seen.add(values)
