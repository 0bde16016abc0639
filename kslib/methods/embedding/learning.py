"""The loop of `sser`: refine the cell that matters most, until the interval of β stays narrow."""

import numpy as np
from scipy.special import ndtri

from kslib.arrays import Array
from kslib.estimation.design import Design
from kslib.estimation.estimate import Estimate, Status
from kslib.estimation.task import Task
from kslib.methods.embedding.conclusion import conclude
from kslib.methods.embedding.options import EmbeddingOptions
from kslib.methods.embedding.partition import Partition
from kslib.sampling.designs import ball, latin_hypercube
from kslib.sampling.distances import farthest_apart

_NARROW_RUNS = 3
_FRUITLESS_STEPS = 12
_FARTHEST = 7.0
_CROWDED = 8
"""A cell with this many times the points that a fit needs is cut without new calls."""


class Learner:
    """Keeps its partition, so that a call with a grown design goes on where the last one ended."""

    def __init__(self, task: Task, settings: EmbeddingOptions) -> None:
        self._task, self._settings = task, settings
        self._partition: Partition | None = None
        self._steps = 0

    def __call__(self, design: Design) -> Estimate:
        # What made the design grow has just tested the surrogate, as the further narrow steps would.
        narrow = 0 if self._partition is None else _NARROW_RUNS - 1
        if self._partition is None:
            self._start(design)
            if len(design.usable().g) < 3:
                status: Status = "not_converged" if design.remaining else "budget_exhausted"
                return Estimate(status, None, warnings=("Too few calls gave a value to fit a surrogate.",))
            self._partition = Partition(
                design, self._settings.max_degree, self._settings.replicates, self._task.rng
            )
        self._partition.update()
        return conclude(self._partition, self._refine(self._partition, design, narrow), design, self._task.rng)

    def _start(self, design: Design) -> None:
        """Half the points cover the bulk, and half the tails, where failure regions would else go unseen."""
        dimension, rng = design.u.shape[1], self._task.rng
        wanted = self._settings.initial_samples or min(20 + 10 * dimension, 120 + 2 * dimension)
        count = min(wanted - len(design), design.remaining)
        if count > 0:
            tails = ball(2 * count // 3, dimension, rng, np.sqrt(25.0 + dimension))
            design.evaluate(np.vstack([latin_hypercube(count - len(tails), dimension, rng), tails]))

    def _refine(self, partition: Partition, design: Design, narrow: int) -> Status:
        fruitless = 0
        while True:
            cells = partition.cells
            pf = min(sum(cell.pf for cell in cells), 1.0)
            low, high = np.quantile(sum(cell.pfs for cell in cells), [0.025, 0.975]).clip(0, 1).tolist()
            self._task.report("refine", pf, (low, high), boxes=len(cells))
            seen_failure = bool((design.g <= 0).any())
            narrow = narrow + 1 if self._is_narrow(low, high) else 0
            fruitless = 0 if seen_failure else fruitless + (high < 1e-15 or narrow > 0)
            if narrow >= _NARROW_RUNS and seen_failure:
                return "converged"
            if not design.remaining:
                return "budget_exhausted"
            if self._steps >= self._settings.max_steps or fruitless > _FRUITLESS_STEPS:
                return "not_converged" if seen_failure else "no_failure_found"
            self._steps += 1
            self._step(partition, design, pf, stalled=narrow > 0 or high < 1e-15)

    def _is_narrow(self, low: float, high: float) -> bool:
        if low <= 0:
            return False
        betas = -ndtri(np.minimum([low, high], 0.9))  # sampling noise swamps a pf near 1
        return bool((betas[0] - betas[1]) * max(abs(betas[1]), 1.0) <= self._settings.tolerance)

    def _step(self, partition: Partition, design: Design, pf: float, stalled: bool) -> None:
        count = min(self._settings.batch, design.remaining)
        cell = max(partition.cells, key=lambda cell: cell.box.mass if stalled else cell.pfs.var())
        crowded = len(partition.rows(cell.box)) > _CROWDED * (design.u.shape[1] + 4)
        if crowded and not stalled and partition.cut(cell.box):
            return
        points = cell.uncertain_points(count // 2 if stalled else count, self._task.rng)
        if len(points) < count:
            points = np.vstack([points, _unexplored_points(design, pf, count - len(points), self._task.rng)])
        design.evaluate(points)
        partition.update()
        partition.cut(cell.box)


def _unexplored_points(design: Design, pf: float, count: int, rng: np.random.Generator) -> Array:
    """Far from every call so far, within the radius at which a failure region would still count."""
    dimension = design.u.shape[1]
    beta = min(-ndtri(min(pf, 0.1)), _FARTHEST)
    candidates = ball(max(1000, 10 * count), dimension, rng, np.sqrt(beta**2 + 4 + dimension))
    return candidates[farthest_apart(candidates, count, design.u)]
