"""Which components of a system drive its failure, from the calls that were made anyway."""

from collections import deque

import numpy as np

from kslib.arrays import Array, Mask

_ALL_UP_TO_CALLS = 5000
_MOST_CALLS = 50_000
_MOST_NUMBERS = 5_000_000


class ComponentRecord:
    """The components involved at the latest failing calls, and at all of a short run's calls."""

    def __init__(self) -> None:
        self._names: list[str] = []
        self._batches: deque[tuple[Array, Mask]] = deque()
        self._seen = self._held = 0

    def add(self, u: Array, g: Array, involved: dict[str, Mask]) -> None:
        """One whole batch, so that what is kept does not depend on the order in which calls returned."""
        self._seen += len(u)
        self._names = self._names or list(involved)
        masks = np.column_stack([involved[name] for name in self._names])
        kept = masks.any(axis=1) & ((g <= 0) | (self._seen <= _ALL_UP_TO_CALLS))
        most = max(min(_MOST_CALLS, _MOST_NUMBERS // u.shape[1]), 1)
        rows = np.flatnonzero(kept)[-most:]
        if len(rows):
            self._batches.append((u[rows], masks[rows]))
            self._held += len(rows)
        while self._batches and self._held - len(self._batches[0][0]) >= most:
            self._held -= len(self._batches.popleft()[0])

    def shares(self, points: Array, weights: Array, basis: Array | None) -> dict[str, float] | None:
        """The share of failure that each component has a part in. A point takes after the nearest call."""
        if not self._batches:
            return None
        u, masks = (np.vstack(part) for part in zip(*self._batches, strict=True))
        u = u if basis is None else u @ basis
        half_norms = 0.5 * np.einsum("ij,ij->i", u, u)
        blocks = np.array_split(points, 1 + len(points) * len(u) // 2**21)
        nearest = np.concatenate([(block @ u.T - half_norms).argmax(axis=1) for block in blocks])
        shares = np.minimum(weights @ masks[nearest] / weights.sum(), 1.0)
        return dict(zip(self._names, shares.tolist(), strict=True))
