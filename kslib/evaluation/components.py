"""Which components of a system drive its failure, from the calls that were made anyway."""

from collections import deque

import numpy as np
from numpy.typing import NDArray

from kslib.arrays import Array, Indices, Mask
from kslib.evaluation.systems import component_names
from kslib.models.model import Outputs
from kslib.models.outputs import ELEMENTS

_ALL_UP_TO_CALLS = 5000
_MOST_CALLS = 50_000
_MOST_NUMBERS = 5_000_000
_MOST_LISTED = 1000  # of an array's elements, so that a result stays small

Bits = NDArray[np.uint8]
"""A row for each call, and a bit for each component."""


class ComponentRecord:
    """The components involved at the latest failing calls, and at all of a short run's calls."""

    def __init__(self) -> None:
        self._names: list[str] = []
        self._numbered = False
        self._pieces: list[tuple[Indices, Bits]] = []
        self._batches: deque[tuple[Array, Bits]] = deque()
        self._seen = self._held = 0

    def begin(self, count: int) -> None:
        """Start a batch of so many points."""
        self._seen, self._pieces = self._seen + count, []

    def add(self, rows: Indices, components: Outputs, g: Array, involved: Mask) -> None:
        """Some rows of the batch, with what `System` made of their components."""
        if not self._names:
            self._names, self._numbered = component_names(components), ELEMENTS in components
        kept = ~np.isnan(g) if self._seen <= _ALL_UP_TO_CALLS else g <= 0
        if kept.any():
            self._pieces.append((rows[kept], np.packbits(involved[kept], axis=1)))

    def end(self, u: Array) -> None:
        """Only a whole batch is kept, so that the order in which its calls returned does not matter."""
        if not self._pieces:
            return
        rows, bits = (np.concatenate(part) for part in zip(*self._pieces, strict=True))
        most = max(min(_MOST_CALLS, _MOST_NUMBERS // max(u.shape[1], bits.shape[1] // 8)), 1)
        latest = np.argsort(rows)[-most:]
        self._batches.append((u[rows[latest]], bits[latest]))
        self._held, self._pieces = self._held + len(latest), []
        while self._held - len(self._batches[0][0]) >= most:
            self._held -= len(self._batches.popleft()[0])

    def shares(self, points: Array, weights: Array, basis: Array | None) -> dict[str, float] | None:
        """The share of failure that each component has a part in. A point takes after the nearest call."""
        if not self._batches:
            return None
        u, bits = (np.vstack(part) for part in zip(*self._batches, strict=True))
        u = u if basis is None else u @ basis
        half_norms = 0.5 * np.einsum("ij,ij->i", u, u)
        blocks = np.array_split(points, 1 + len(points) * len(u) // 2**21)
        nearest = np.concatenate([(block @ u.T - half_norms).argmax(axis=1) for block in blocks])
        count = len(self._names)
        totals = np.zeros(count)
        for part in np.array_split(np.arange(len(points)), 1 + len(points) * count // 2**21):
            totals += weights[part] @ np.unpackbits(bits[nearest[part]], axis=1, count=count)
        shares, listed = np.minimum(totals / weights.sum(), 1.0), np.arange(count)
        if self._numbered and count > _MOST_LISTED:
            largest = np.argsort(-shares, kind="stable")[:_MOST_LISTED]
            listed = np.sort(largest[shares[largest] > 0])
        return {self._names[column]: float(shares[column]) for column in listed}
