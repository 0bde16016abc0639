"""The surrogate that `auto` is learning, and the reasons for changing it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from kslib.arrays import Array, Function
from kslib.estimation.design import ExperimentalDesign
from kslib.estimation.estimate import Estimate, Points, Surrogate
from kslib.estimation.task import Task
from kslib.learning.kriging import KrigingFitter
from kslib.learning.metamodel import Metamodel
from kslib.learning.pls_pce import GOOD_FIT, PlsPceFitter, first_error
from kslib.learning.responses import KRIGING_INPUTS
from kslib.methods import ak_mcs, assis
from kslib.methods.auto.by_modes import ByModes
from kslib.methods.auto.direct import FEW_INPUTS
from kslib.methods.auto.gradients import MOST_DIRECTIONS, find_directions, lift, project
from kslib.methods.auto.importance import CALLS_FOR_LEVELS
from kslib.methods.auto.ranking import wrong_signs
from kslib.methods.auto.roughness import Roughness
from kslib.methods.options import AkMcsOptions, AssisOptions
from kslib.methods.small_design import SmallDesign
from kslib.sampling.clusters import best_of_clusters
from kslib.surrogates.pls.fitting import Settings

KRIGING, PLS_PCE, SUBSPACE_KRIGING = "Kriging", "PLS-PCE", "Kriging in a subspace"
RESPONSES, CLASSIFIER = "a surrogate of each response", "a classifier"
SHRUNK = "a ridge from a small design"

MOST_FITTED_INPUTS = 6000
"""For the surrogates that take a call for each input."""
_KRIGING_POSSIBLE = 50
_SUBSPACE_INPUTS = range(6, 301)
_FEWEST_RANKED = 30
_FEWEST_SAMPLED = 100
_FEWEST_VERDICTS = 8
_CLEAR_LEAD = 0.7
_WITHIN = 0.7  # the cosine between a subspace and a point that it can stand for
_KEPT_FOR_SAMPLING = 0.8
_LOOSE_BOUNDS = 0.3  # the check that follows makes up for what learning leaves


class SurrogateChoice:
    """Every change of surrogate keeps the design."""

    def __init__(self, task: Task, design: ExperimentalDesign, batch: int | None, by_modes: ByModes | None) -> None:
        self._design, self._batch, self.by_modes = design, batch, by_modes
        self._modes_tried = by_modes is not None
        self._task = replace(
            task, unsuited=lambda surrogate: self._needs_classifier(surrogate, _FEWEST_VERDICTS) is not None
        )
        self._pls_pce = assis.Assis(self._task, AssisOptions(batch=batch, max_steps=15))
        self._small = SmallDesign(self._task, batch)
        self.out_of_room = False
        """Whether a small design has failed, and a full one is beyond the limits."""
        self._basis: Array | None = None
        self._subspace_ruled_out = task.g.dimension not in _SUBSPACE_INPUTS
        self._ranked, self._setbacks = False, 0
        self.roughness = Roughness(task, design, by_modes.fit.mode_count if by_modes else None)
        if by_modes is not None:
            self._choose(RESPONSES, "the spec gives the formula on top of them")
        else:
            self._choose_for_black_box()

    def learn(self, regions: list[Array]) -> Estimate:
        estimate = self._learn()
        if self.out_of_room:
            return estimate
        if self._turn_to_classifier(estimate.surrogate):
            estimate = self._learn()
        if estimate.status == "not_converged" and not self._ranked and self.reconsider(regions):
            return self._learn()
        return estimate

    def reconsider(self, regions: list[Array], surrogate: Surrogate | None = None) -> bool:
        """After a surrogate has disappointed. `regions` are failure points that it missed."""
        if self._turn_to_classifier(surrogate):
            return True
        if self.name in (CLASSIFIER, SHRUNK):  # no other surrogate can use what these learn from
            return False
        if self.name == RESPONSES:
            self._setbacks += 1
            if self._setbacks > 1:  # the calls that showed the first may well have mended it
                self._choose_for_black_box()
            return self._setbacks > 1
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

    def has_too_many_modes(self, estimate: Estimate) -> bool:
        """Whether further surrogates would only delay the sampling that such a model needs."""
        task = self._task
        if estimate.status == "converged" or task.g.dimension <= FEW_INPUTS or task.g.remaining < CALLS_FOR_LEVELS:
            return False
        tried = "verification" in estimate.details
        if self.name == RESPONSES:
            given_up = not tried and self.by_modes is not None and self.by_modes.hopeless
        else:
            given_up = self.name != CLASSIFIER and (tried or self.name == PLS_PCE)
        return given_up and self.roughness.is_worst_of_many()

    def smoothing_fit(self) -> Callable[[Points], Metamodel]:
        """Of a kind that chooses its form by leave-one-out errors, and so does not follow noise."""
        assert self._task.insight is not None
        return (
            self.by_modes or ByModes.of_black_box(self._task, self._design, self._task.insight.inputs, None)
        ).fit

    def _choose_for_black_box(self) -> None:
        dimension = self._task.g.dimension
        if dimension <= KRIGING_INPUTS:
            self._choose(KRIGING, f"it needs the fewest calls for {dimension} input{'s' * (dimension > 1)}")
        elif self._small.suits:
            self._choose(SHRUNK, f"it may need fewer calls than there are inputs, which are {dimension:,}")
        else:
            self._choose(PLS_PCE, f"{dimension} inputs are too many for Kriging")

    def _needs_classifier(self, surrogate: Surrogate | None, fewest: int) -> str | None:
        """The reason, if any. `fewest` failed calls must lie where the surrogate predicts safety."""
        design, usable = self._design, self._design.usable()
        if self._modes_tried or self._task.insight is None or not design.has_failure or (design.g <= 0).all():
            return None
        if len(np.unique(usable.g)) <= 2 and len(usable.g) >= _FEWEST_VERDICTS:
            return "the model only says whether it failed"
        failed = design.u[np.isneginf(design.g)]
        if (
            surrogate
            and len(failed)
            and np.sum(surrogate(failed) > 0) >= fewest
            and len(usable.g) > design.u.shape[1] + 3
        ):
            return "calls fail where g still looks safe"
        return None

    def _turn_to_classifier(self, surrogate: Surrogate | None) -> bool:
        if (reason := self._needs_classifier(surrogate, 1)) and self._task.insight:
            self._modes_tried = True
            self.by_modes = ByModes.of_black_box(self._task, self._design, self._task.insight.inputs, self._batch)
            self._choose(CLASSIFIER, reason)
        return reason is not None

    def _learn(self) -> Estimate:
        if self.by_modes and self.name in (RESPONSES, CLASSIFIER):
            return self.by_modes.learn()
        if self.name == SHRUNK:
            if estimate := self._small(self._design):
                return estimate
            dimension, budget = self._task.g.dimension, len(self._design) + self._task.g.remaining
            if dimension > MOST_FITTED_INPUTS or _FEWEST_SAMPLED <= budget <= dimension:
                self.out_of_room = True
                return Estimate("not_converged", None)
            self._choose(PLS_PCE, "a small design does not explain the model")
        if self.name == PLS_PCE:
            return self._learn_pls_pce()
        if self._basis is None:
            return self._learn_kriging(self._task, self._design)
        return lift(self._learn_kriging(*project(self._task, self._design, self._basis)), self._basis)

    def _learn_pls_pce(self) -> Estimate:
        """Where g is the worst of many modes, most of a budget is kept for sampling."""
        task, design = self._task, self._design
        poor = not design.is_on_hold and first_error(task, design, self._pls_pce.fit) > GOOD_FIT
        if poor and self.roughness.is_worst_of_many():
            kept = int(_KEPT_FOR_SAMPLING * (task.g.calls + task.g.remaining))
            design.reserved = max(design.reserved, kept * (kept >= CALLS_FOR_LEVELS))
        return self._pls_pce(design)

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


def _fit_kriging(points: Points) -> Surrogate:
    return KrigingFitter()(points).surrogate


def _fit_pls_pce(points: Points) -> Function:
    return PlsPceFitter(Settings())(points).surrogate
