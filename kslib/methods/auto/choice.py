"""The surrogate that `auto` is learning, and the reasons for changing it."""

import numpy as np

from kslib.arrays import Array, Function
from kslib.estimation.design import ExperimentalDesign
from kslib.estimation.estimate import Estimate, Points
from kslib.estimation.task import Task
from kslib.learning.kriging import KrigingFitter
from kslib.learning.pls_pce import PlsPceFitter
from kslib.methods import ak_mcs, assis
from kslib.methods.auto.gradients import MOST_DIRECTIONS, find_directions, lift, project
from kslib.methods.auto.ranking import wrong_signs
from kslib.methods.options import AkMcsOptions, AssisOptions
from kslib.sampling.clusters import best_of_clusters
from kslib.surrogates.pls.fitting import Settings

KRIGING, PLS_PCE, SUBSPACE_KRIGING = "Kriging", "PLS-PCE", "Kriging in a subspace"

_KRIGING_FIRST = 20  # inputs, at most
_KRIGING_POSSIBLE = 50
_SUBSPACE_INPUTS = range(6, 301)
_FEWEST_RANKED = 30
_CLEAR_LEAD = 0.7
_WITHIN = 0.7  # the cosine between a subspace and a point that it can stand for
_LOOSE_BOUNDS = 0.3  # the check that follows makes up for what learning leaves


class SurrogateChoice:
    """Every change of surrogate keeps the design."""

    def __init__(self, task: Task, design: ExperimentalDesign, batch: int | None) -> None:
        self._task, self._design, self._batch = task, design, batch
        self._pls_pce = assis.Assis(task, AssisOptions(batch=batch, max_steps=15))
        self._basis: Array | None = None
        self._subspace_ruled_out = task.g.dimension not in _SUBSPACE_INPUTS
        self._ranked = False
        dimension = task.g.dimension
        if dimension <= _KRIGING_FIRST:
            self._choose(KRIGING, f"it needs the fewest calls for {dimension} input{'s' * (dimension > 1)}")
        else:
            self._choose(PLS_PCE, f"{dimension} inputs are too many for Kriging")

    def learn(self, regions: list[Array]) -> Estimate:
        estimate = self._learn()
        if estimate.status == "not_converged" and not self._ranked and self.reconsider(regions):
            return self._learn()
        return estimate

    def reconsider(self, regions: list[Array]) -> bool:
        """After a surrogate has disappointed. `regions` are failure points that it missed."""
        points, before = self._design.usable(), self.name
        self._ranked = True
        if len(points.g) < _FEWEST_RANKED or np.ptp(points.g) == 0:
            return False
        if not self._subspace_ruled_out and self._find_subspace(points, regions):
            return True
        if self._task.g.dimension > _KRIGING_POSSIBLE or self._basis is not None:
            return False
        wrong = wrong_signs({KRIGING: _fit_kriging, PLS_PCE: _fit_pls_pce}, points)
        rival = PLS_PCE if before == KRIGING else KRIGING
        if wrong[rival] < _CLEAR_LEAD * wrong[before]:
            self._choose(
                rival,
                f"it misclassifies {wrong[rival]:.0%} of held-out calls near the boundary, "
                f"and {before} {wrong[before]:.0%}",
            )
        return self.name != before

    def _learn(self) -> Estimate:
        if self.name == PLS_PCE:
            return self._pls_pce(self._design)
        if self._basis is None:
            return self._learn_kriging(self._task, self._design)
        return lift(self._learn_kriging(*project(self._task, self._design, self._basis)), self._basis)

    def _learn_kriging(self, task: Task, design: ExperimentalDesign) -> Estimate:
        effort = min(70 + 15 * task.g.dimension, 250)
        if task.verify:
            options = AkMcsOptions(batch=self._batch, max_added=effort, tolerance=_LOOSE_BOUNDS)
        else:
            options = AkMcsOptions(batch=self._batch)
        return ak_mcs.learn(task, options, design)

    def _find_subspace(self, points: Points, regions: list[Array]) -> bool:
        task = self._task
        near = np.argsort(np.abs(points.g))[: len(points.g) // 2]
        spread = near[best_of_clusters(points.u[near], task.rng.random(len(near)), 16, task.rng)]
        anchors = np.vstack([*(1.1 * region for region in regions), points.u[spread]])
        most = min(MOST_DIRECTIONS, task.g.dimension // 2)
        basis = find_directions(task, anchors, most, self._design.remaining // 2)
        # No gradient points to a region behind a jump.
        if basis is None or any(np.linalg.norm(r @ basis) < _WITHIN * np.linalg.norm(r) for r in regions):
            self._subspace_ruled_out = True
            return False
        self._basis = basis
        self._choose(SUBSPACE_KRIGING, f"the model's gradients span only {basis.shape[1]} of its directions")
        return True

    def _choose(self, name: str, reason: str) -> None:
        self.name = name
        self._task.note(f"chose {name}, since {reason}")


def _fit_kriging(points: Points) -> Function:
    return KrigingFitter()(points).surrogate


def _fit_pls_pce(points: Points) -> Function:
    return PlsPceFitter(Settings())(points).surrogate
