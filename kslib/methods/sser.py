"""Active learning on a stochastic spectral embedding (SSER), for jumps, kinks and many failure regions.

Wagner, Marelli, Papaioannou, Straub and Sudret, "Rare event estimation using stochastic spectral embedding". The
box that adds most to the variance of pf gets new calls and a cut, until the bounds of pf are narrow.
"""

import numpy as np

from kslib.arrays import Array
from kslib.estimation.design import ExperimentalDesign
from kslib.estimation.estimate import Estimate, Points
from kslib.estimation.task import Task
from kslib.learning.candidates import Candidates
from kslib.learning.conclusion import conclude, without_surrogate
from kslib.learning.criteria import narrow_bounds
from kslib.learning.embedding.cell import Cell
from kslib.learning.embedding.metamodel import EmbeddingMetamodel
from kslib.learning.embedding.partition import Partition
from kslib.learning.exploration import exploring
from kslib.methods.options import SserOptions
from kslib.methods.verified import solve_with_surrogate
from kslib.sampling.clusters import best_of_clusters
from kslib.sampling.designs import ball, latin_hypercube
from kslib.surrogates.measure import Box

_CROWDED = 8  # a cell with this many times the points that a fit needs is cut before it gets more


def solve(task: Task, options: SserOptions) -> Estimate:
    return solve_with_surrogate(task, _Sser(task, options))


class _Sser:
    """Keeps its partition, so that a call with a grown design goes on where the last one ended."""

    _partition: Partition

    def __init__(self, task: Task, options: SserOptions) -> None:
        self._task, self._options, self._steps_left, self._started = task, options, options.max_steps, False
        self._enriched: tuple[Box, Candidates] | None = None

    def __call__(self, design: ExperimentalDesign) -> Estimate:
        task, options = self._task, self._options
        if not self._started:
            self._draw_first_design(design)
            if len(design.usable().g) < 3:
                return without_surrogate(design)
            self._partition, self._started = (
                Partition(design, options.max_degree, options.replicates, task.rng),
                True,
            )
        loop = exploring(task, design, self._fit, narrow_bounds(task, options.tolerance, "refine"), self._select)
        learned = loop.run(design, max_steps=self._steps_left)
        self._steps_left -= learned.steps
        return conclude(task, design, learned)

    def _draw_first_design(self, design: ExperimentalDesign) -> None:
        """A third of the points cover the bulk, and the rest the tails, where failure regions would go unseen."""
        dimension, rng = design.u.shape[1], self._task.rng
        wanted = self._options.initial_samples or min(20 + 10 * dimension, 120 + 2 * dimension)
        if (count := min(wanted - len(design), design.remaining)) > 0:
            tails = ball(2 * count // 3, dimension, rng, np.sqrt(25.0 + dimension))
            design.evaluate(np.vstack([latin_hypercube(count - len(tails), dimension, rng), tails]))

    def _fit(self, points: Points) -> EmbeddingMetamodel:
        self._partition.update()
        if self._enriched:
            box, candidates = self._enriched
            self._partition.cut(box, candidates.z, candidates.weights)
        self._enriched = None
        return EmbeddingMetamodel(self._partition)

    def _select(self, metamodel: EmbeddingMetamodel, candidates: Candidates) -> Array:
        """Points of the least certain box, spread over where its replicates disagree and no call is near."""
        partition, z, weights = (
            self._partition,
            candidates.z[candidates.may_fail],
            candidates.weights[candidates.may_fail],
        )

        def variance(cell: Cell) -> float:
            inside = cell.box.holds(z)
            return float(np.std(weights[inside] @ (cell.replicates(z[inside]) <= 0)))

        cell = max(partition.cells, key=variance)
        while len(partition.rows(cell.box)) > _CROWDED * partition.fewest and partition.cut(cell.box, z, weights):
            cell = max(partition.cells, key=variance)
        self._enriched = cell.box, candidates
        z, weights = z[inside := cell.box.holds(z)], weights[inside]
        masses = cell.misclassified(z, weights)
        z, masses = z[masses > 0], masses[masses > 0]
        return z[best_of_clusters(z, masses * cell.nearest(z)[1], self._options.batch, self._task.rng, masses)]
