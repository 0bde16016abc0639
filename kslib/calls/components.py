"""Which components of a system drive its failure, from the calls that were made anyway."""

from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kslib.arrays import Array, Indices, Mask
from kslib.calls.systems import component_names
from kslib.estimation.estimate import FailureSample
from kslib.models.model import Outputs
from kslib.models.outputs import ELEMENTS
from kslib.sampling.mixture import effective_size

_ALL_UP_TO_CALLS = 5000
_MOST_CALLS = 50_000
_MOST_NUMBERS = 5_000_000

Bits = NDArray[np.uint8]
"""A row for each call, and a bit for each component."""


@dataclass(frozen=True)
class Tally:
    """A sample of the system's failures, shared out among its components."""

    names: list[str]
    numbered: bool
    """Whether they are the columns of an array."""
    shares: Array
    witnessed: Array
    """The part of each share at points that were themselves calls."""
    inferred: float
    """The share of the points that were not."""
    calls: float
    """The effective number of failing calls behind the shares, if those were independent."""


class ComponentRecord:
    """The components involved at the latest failing calls, and at all of a short run's calls."""

    def __init__(self) -> None:
        self._names: list[str] = []
        self._numbered = False
        self._pieces: list[tuple[Indices, Bits, Mask]] = []
        self._batches: deque[tuple[Array, Bits, Mask]] = deque()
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
            self._pieces.append((rows[kept], np.packbits(involved[kept], axis=1), g[kept] <= 0))

    def end(self, u: Array) -> None:
        """Only a whole batch is kept, so that the order in which its calls returned does not matter."""
        if not self._pieces:
            return
        rows, bits, failing = (np.concatenate(part) for part in zip(*self._pieces, strict=True))
        most = max(min(_MOST_CALLS, _MOST_NUMBERS // max(u.shape[1], bits.shape[1] // 8)), 1)
        latest = np.argsort(rows)[-most:]
        self._batches.append((u[rows[latest]], bits[latest], failing[latest]))
        self._held, self._pieces = self._held + len(latest), []
        while self._held - len(self._batches[0][0]) >= most:
            self._held -= len(self._batches.popleft()[0])

    def tally(self, failures: FailureSample) -> Tally | None:
        """A point takes after the nearest call that failed or, with none such, after the nearest of all."""
        if not self._batches:
            return None
        u, bits, failing = (np.concatenate(part) for part in zip(*self._batches, strict=True))
        u, bits = (u[failing], bits[failing]) if failing.any() else (u, bits)
        u, points = u if failures.basis is None else u @ failures.basis, failures.u
        half_norms = 0.5 * np.einsum("ij,ij->i", u, u)
        blocks = np.array_split(points, 1 + len(points) * len(u) // 2**21)
        nearest = np.concatenate([(block @ u.T - half_norms).argmax(axis=1) for block in blocks])
        weights, count = failures.weights / failures.weights.sum(), len(self._names)
        called = weights * (points == u[nearest]).all(axis=1) * failing.any()
        totals = np.zeros((2, count))
        for part in np.array_split(np.arange(len(points)), 1 + len(points) * count // 2**21):
            totals += [weights[part], called[part]] @ np.unpackbits(bits[nearest[part]], axis=1, count=count)
        shares, witnessed = np.minimum(totals, 1.0)
        calls = effective_size(np.bincount(nearest, weights).astype(float)) if failing.any() else 0.0
        return Tally(self._names, self._numbered, shares, witnessed, max(1 - float(called.sum()), 0.0), calls)
