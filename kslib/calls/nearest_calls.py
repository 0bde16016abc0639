"""The calls that lie nearest to the limit-state surface, with their outputs, so that they can be judged again."""

import numpy as np

from kslib.arrays import Array
from kslib.models.model import Outputs

_MOST_CALLS = 4000
_MOST_NUMBERS = 2_000_000


class NearestCalls:
    """All of a short run's calls, and of a long one's the latest failures, which a sampler's estimate holds."""

    def __init__(self, dimension: int) -> None:
        self.u: Array = np.empty((0, dimension))
        self.g: Array = np.empty(0)
        self.outputs: Outputs = {}
        self._seen = 0

    def add(self, u: Array, g: Array, outputs: Outputs) -> None:
        self._seen += len(u)
        most = min(_MOST_CALLS, _MOST_NUMBERS // (u.shape[1] + sum(part[0].size for part in outputs.values())))
        if not len(rows := np.flatnonzero(np.isfinite(g) & ((g <= 0) | (self._seen <= most)))):
            return
        self.u, self.g = np.vstack([self.u, u[rows]])[-most:], np.append(self.g, g[rows])[-most:]
        self.outputs = {
            name: np.concatenate([self.outputs.get(name, part[:0]), part[rows]])[-most:]
            for name, part in outputs.items()
        }
