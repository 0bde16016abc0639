"""The partition as it stands at one step of learning."""

from typing import Any

import numpy as np

from kslib.arrays import Array
from kslib.estimation.estimate import Surrogate
from kslib.learning.embedding.partition import Partition
from kslib.learning.metamodel import Metamodel, Prediction


class EmbeddingMetamodel(Metamodel):
    """Its scenarios are the cells' replicates, and the bounds of pf hold 95% of them."""

    def __init__(self, partition: Partition) -> None:
        self._flat = flat = partition.flattened()
        self._cells, scale = {cell.box: cell for cell in partition.cells}, partition.scale
        self._replicates = partition.replicates
        self.surrogate = Surrogate(lambda u: scale * flat.predict(u))

    def assess(self, z: Array) -> Prediction:
        scenarios = np.empty((len(z), self._replicates), dtype=bool)
        for piece, rows in self._flat.locate(z):
            scenarios[rows] = self._cells[piece.box].replicates(z[rows]) <= 0
        return Prediction.by_vote(self.surrogate(z), scenarios)

    def lower_bound(self, z: Array) -> Array:
        lowest = np.empty(len(z))
        for piece, rows in self._flat.locate(z):
            lowest[rows] = self._cells[piece.box].replicates(z[rows]).min(axis=1)
        return lowest

    def pf_bounds(self, pf: float, scenario_pfs: Array, z: Array, gains: Array) -> tuple[float, float]:
        low, high = np.quantile(scenario_pfs, [0.025, 0.975]).tolist()
        return low, high

    def details(self) -> dict[str, Any]:
        return {"boxes": len(self._cells)}
