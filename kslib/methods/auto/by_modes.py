"""Learning a limit state mode by mode, where the spec shows its responses or the model gives only a verdict."""

import math
from dataclasses import replace

import numpy as np

from kslib.arrays import Array
from kslib.estimation.design import ExperimentalDesign
from kslib.estimation.estimate import Estimate, Points, lognormal_interval
from kslib.estimation.task import Task
from kslib.inputs.space import InputSpace
from kslib.learning.candidates import Candidates
from kslib.learning.conclusion import conclude, without_surrogate
from kslib.learning.criteria import FreshCalls
from kslib.learning.enrichment import near_surface, shortlist, usual_batch
from kslib.learning.exploration import exploring
from kslib.learning.metamodel import Metamodel
from kslib.learning.responses import KRIGING_INPUTS
from kslib.learning.system import SystemFitter, SystemMetamodel
from kslib.sampling.clusters import best_of_clusters
from kslib.structure.anatomy import single_response
from kslib.structure.modes import Modes

_MOST_STEPS = 30
_MOST_REFITTED_MODES = 16
_MISCLASSIFIED = 4.0  # times target_cov: the share of pf that a classifier may leave to the check
_VISITED = 0.5  # spreads of a margin from zero
_WORTH_A_VISIT = 1e-3  # of pf


class ByModes:
    def __init__(self, task: Task, design: ExperimentalDesign, fit: SystemFitter, batch: int | None) -> None:
        self._task, self._design, self.fit, self._batch = task, design, fit, batch
        self.last: SystemMetamodel | None = None
        self.hopeless = False
        """Whether fresh calls kept falling far from the predicted limit-state surface."""

    @classmethod
    def of_black_box(
        cls, task: Task, design: ExperimentalDesign, inputs: InputSpace, batch: int | None
    ) -> "ByModes":
        """g is the one response, unless it has too few values to be more than a verdict."""
        anatomy, usable = single_response(inputs), design.usable()
        valued = len(np.unique(usable.g)) > 2
        modes = Modes(anatomy, anatomy.formula, usable.u, usable.g[:, None]) if valued else None
        # A verdict's surrogate stays below its safe value, so that no call looks lower than predicted.
        unit = modes.spreads[0] if modes else (usable.g.max(initial=0) or 1.0) / 100
        fit = SystemFitter(anatomy, modes, lambda: (Points(design.u, design.g), design.g[:, None]), float(unit))
        return cls(task, design, fit, batch)

    def learn(self) -> Estimate:
        task, design, fresh = self._task, self._design, FreshCalls(self._design)
        if len(design) < 4:
            return without_surrogate(design)

        def criterion(metamodel: Metamodel, candidates: Candidates) -> bool:
            fresh.update(metamodel, candidates)
            task.report("learning", candidates.pf, misplaced=fresh.misplaced, **metamodel.details())
            by_values = self._share_by_sign(metamodel, candidates) < 1 - task.target_cov
            return (
                candidates.pf > 0
                and _misclassified(candidates) <= _MISCLASSIFIED * task.target_cov
                and (not by_values or fresh.agree(task.target_cov))
            )

        def select(metamodel: SystemMetamodel, candidates: Candidates) -> Array:
            if fresh.hopeless:
                return design.u[:0]
            count = self._batch or max(usual_batch(design), 4)
            points = self._unvisited(metamodel)[: math.ceil(count / 3)]
            if _misclassified(candidates) > _MISCLASSIFIED * task.target_cov:
                rows = shortlist(candidates, design, count, task.rng, beside_failed_calls=True)
                z, scores = candidates.z[rows], candidates.misclassification[rows]
                wanted = math.ceil(count * max(self._share_by_sign(metamodel, candidates), 0.5))
                points = np.vstack([z[best_of_clusters(z, scores, wanted, task.rng)], points])[:count]
            return np.vstack([points, near_surface(candidates, count - len(points), task.rng)])

        learned = exploring(task, design, self.fit, criterion, select).run(design, max_steps=_MOST_STEPS)
        self.last, self.hopeless, candidates = learned.surrogate, fresh.hopeless, learned.candidates
        error = math.hypot(fresh.misplaced or 0, _misclassified(candidates)) / 2 if candidates.pf else 0.0
        candidates = replace(candidates, bounds=lognormal_interval(candidates.pf, error))
        estimate = conclude(task, design, replace(learned, candidates=candidates))
        is_quick = task.g.dimension <= KRIGING_INPUTS and self.fit.mode_count <= _MOST_REFITTED_MODES
        return replace(estimate, refit=lambda: self.fit(design.usable()).surrogate) if is_quick else estimate

    def _share_by_sign(self, metamodel: Metamodel, candidates: Candidates) -> float:
        """Of pf, in the classifier's region."""
        by_sign, failed = metamodel.surrogate.by_sign, candidates.g <= 0
        if by_sign is None or not candidates.weights[failed].any():
            return float(by_sign is not None)
        return float(np.average(by_sign(candidates.z[failed]), weights=candidates.weights[failed]))

    def _unvisited(self, metamodel: SystemMetamodel) -> Array:
        """The design points of the cut sets that may matter, and that no call has come near."""
        modes, found = metamodel.modes, self.fit.design_points
        if modes is None or self.fit.left_out is None:
            return found.points[:0]
        u, y, _ = self.fit.left_out
        nearest = np.append(np.abs(modes.of_cut_sets(modes.margins(u, y))).min(axis=0), 0.0)
        points = found.points[(found.shares > _WORTH_A_VISIT) & (nearest[found.followed] > _VISITED)]
        return points + _VISITED / 2 * self._task.rng.standard_normal(points.shape)


def _misclassified(candidates: Candidates) -> float:
    """The share of pf that the classifier expects to have on the wrong side."""
    return float(candidates.weights @ candidates.misclassification) / candidates.pf if candidates.pf else math.inf
