"""The calls that a forecast learns from."""

from dataclasses import dataclass

import numpy as np

from kslib.arrays import Array, Indices, Mask

DRAWN, FAR, FOLLOWING = range(3)
"""The kinds of call: of a design or a stage, a probe far out, and one that an outlier has prompted."""


@dataclass(frozen=True)
class Calls:
    u: Array
    g: Array
    """A call that crashed is −∞ if it counts as a failure, and otherwise +∞."""
    y: Array
    """(n, responses): NaN where a call lacks them. A black box has none."""
    kinds: Indices

    def __len__(self) -> int:
        return len(self.g)

    def __getitem__(self, rows: Indices | Mask | slice) -> "Calls":
        return Calls(self.u[rows], self.g[rows], self.y[rows], self.kinds[rows])

    def __add__(self, new: "Calls") -> "Calls":
        width = max(self.y.shape[1], new.y.shape[1])  # it is known only once a call has given responses
        y = [each.y if each.y.shape[1] == width else np.full((len(each), width), np.nan) for each in (self, new)]
        return Calls(np.vstack([self.u, new.u]), np.r_[self.g, new.g], np.vstack(y), np.r_[self.kinds, new.kinds])

    @property
    def failed(self) -> Mask:
        return self.g <= 0
