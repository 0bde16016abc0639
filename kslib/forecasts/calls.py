"""The calls that a forecast learns from."""

from dataclasses import dataclass, replace

import numpy as np

from kslib.arrays import Array, Indices, Mask

DRAWN, FAR, FOLLOWING = range(3)
"""The kinds of call: of a design or a stage, a probe far out, and one that an outlier has prompted."""
USUAL_BETA = 3.7
"""Of a structure of which nothing is known yet."""
_BEYOND_BETA = 2.2


@dataclass(frozen=True)
class Calls:
    u: Array
    g: Array
    """A call that crashed is −∞ if it counts as a failure, and otherwise +∞."""
    y: Array
    """(n, responses): NaN where a call lacks them. A black box has none."""
    kinds: Indices
    sporadic: Mask
    """Where a crash or a large error was not repeated by the calls right beside it."""

    @classmethod
    def of(cls, u: Array, g: Array, y: Array | None, kinds: Indices) -> "Calls":
        return cls(u, g, np.empty((len(u), 0)) if y is None else y, kinds, np.zeros(len(u), dtype=bool))

    def __len__(self) -> int:
        return len(self.g)

    def __getitem__(self, rows: Indices | Mask | slice) -> "Calls":
        return Calls(self.u[rows], self.g[rows], self.y[rows], self.kinds[rows], self.sporadic[rows])

    def __add__(self, new: "Calls") -> "Calls":
        width = max(self.y.shape[1], new.y.shape[1])  # it is known only once a call has given responses
        y = [each.y if each.y.shape[1] == width else np.full((len(each), width), np.nan) for each in (self, new)]
        kinds, sporadic = np.r_[self.kinds, new.kinds], np.r_[self.sporadic, new.sporadic]
        return Calls(np.vstack([self.u, new.u]), np.r_[self.g, new.g], np.vstack(y), kinds, sporadic)

    def with_sporadic(self, rows: Indices) -> "Calls":
        return replace(self, sporadic=self.sporadic | np.isin(np.arange(len(self)), rows))

    @property
    def failed(self) -> Mask:
        return self.g <= 0


def are_plausible(u: Array, beta: float) -> Mask:
    """Whether each point lies no further out than a failure might, at that reliability index."""
    return np.einsum("ij,ij->i", u, u) <= u.shape[1] + (beta + _BEYOND_BETA) ** 2 + np.sqrt(32 * u.shape[1])
