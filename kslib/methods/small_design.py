"""Learning in many inputs from a small design, which grows only while fresh calls show that it must.

The surrogate is a `shrunk_ridge`. Once it explains most of the variance, each new batch is a check of it across its
limit-state surface, and is learned from afterwards. Those checks count towards the answer, so learning ends as soon
as they and one last check will meet the target.
"""

import math
from dataclasses import replace

from kslib.estimation.design import ExperimentalDesign
from kslib.estimation.estimate import Estimate, Status
from kslib.estimation.task import Task
from kslib.learning.conclusion import without_surrogate
from kslib.learning.exploration import NEGLIGIBLE_PF
from kslib.learning.pls_pce import GOOD_FIT, can_fit, first_size
from kslib.learning.shrunk import ShrunkFits
from kslib.sampling.designs import latin_hypercube
from kslib.sampling.exploration import lowest_points
from kslib.sampling.strata import pooled
from kslib.verification.forerunners import as_forerunner, counting_beside
from kslib.verification.frozen import Frozen
from kslib.verification.noise_check import NoiseCheck, sharpened
from kslib.verification.verdict import Verdict
from kslib.verification.verifier import NARROWEST_BAND, usual_size

FIRST_CALLS = 32
"""With no more inputs than this, a full design is as small."""
_MOST_NUMBERS = 40_000_000  # calls times inputs: 320 MB
_SMALLEST_BATCH = 16
_GROWTH, _BLIND_GROWTH = 0.1, 0.3
_PATIENCE = 3  # usual checks: beyond that, a full design is better spent on a surrogate of more shapes
_VISITS = 2  # to the lowest values of a surrogate that fails nowhere


class SmallDesign:
    """A learner that gives None, then and ever after, where it does not suit the problem."""

    def __init__(self, task: Task, batch: int | None) -> None:
        self._task, self._batch = task, batch
        self._full_size = min(first_size(task.g.dimension), _MOST_NUMBERS // task.g.dimension)
        self.suits = task.g.dimension > FIRST_CALLS
        self._fits: ShrunkFits | None = None
        self._has_learned = False

    def __call__(self, design: ExperimentalDesign) -> Estimate | None:
        self._design, estimate = design, None
        if self.suits and design.is_on_hold:
            return self._refit()
        # After a rejection it goes on only where no other surrogate has the calls that it needs.
        if self.suits and (not self._has_learned or len(design) < self._full_size):
            self._has_learned = True
            self._draw(FIRST_CALLS - len(design))
            if can_fit(design):
                self._fits = self._fits or ShrunkFits(self._task, design)
                estimate = self._learn(self._fits)
        self.suits = estimate is not None
        return estimate

    def _refit(self) -> Estimate:
        if len(self._design) < FIRST_CALLS or not can_fit(self._design):
            return without_surrogate(self._design)
        self._fits = self._fits or ShrunkFits(self._task, self._design)
        return Estimate("budget_exhausted", None, surrogate=self._fits.refit())

    def _learn(self, fits: ShrunkFits) -> Estimate | None:
        task, design, visits, lacked = self._task, self._design, 0, math.inf
        forerunners = list(design.forerunners)
        while True:
            surrogate, known = fits.refit(), len(design)
            if fits.error > GOOD_FIT:
                if not self._grow_blindly(fits):
                    return None
                continue
            frozen = Frozen.in_passing(surrogate, design.u[design.g <= 0], task.target_cov / 4, task.rng)
            if frozen.rough_pf <= NEGLIGIBLE_PF:
                if (visits := visits + 1) > _VISITS or not design.remaining:
                    return None if design.has_failure else self._without_failure(fits, frozen)
                z = lowest_points(surrogate.predict, frozen.integral.u.shape[1], NEGLIGIBLE_PF, task.rng)
                design.evaluate_affordable(surrogate.lift(task.rng.permutation(z)[:_SMALLEST_BATCH], task.rng))
                continue

            check = NoiseCheck(frozen, design, NARROWEST_BAND, task.rng)
            check.earlier = counting_beside(check, forerunners, task.rng)
            last = usual_size(task, known) + _SMALLEST_BATCH if task.verify else 1  # it grows where it must
            lacking = check.calls_for(task.target_cov) - last
            task.report("learning", check.expected_pf, **fits.details())
            if (done := lacking <= 0 and bool(check.earlier)) or not design.remaining:
                return self._estimate("converged" if done else "budget_exhausted", fits, check)
            beyond, patience = known - self._full_size, max(self._full_size, _PATIENCE * usual_size(task))
            if task.unsuited(surrogate) or (beyond >= 0 and max(min(lacking, lacked), beyond) > patience):
                return None
            lacked = lacking
            # Each refit lowers what is lacking.
            count = max(min(math.ceil(_GROWTH * known), lacking // 2), _SMALLEST_BATCH)
            while check.calls < count and design.remaining:
                check.extend(min(self._batch or count, design.remaining))
            forerunners.append(as_forerunner(check, task.rng))

    def _grow_blindly(self, fits: ShrunkFits) -> bool:
        """More calls from the prior, if there is room. A budget short of a full design is kept for sampling."""
        known, budget = len(self._design), len(self._design) + self._design.remaining
        most = self._full_size if budget > self._full_size else max(budget // 4, min(budget, 2 * FIRST_CALLS))
        self._task.report("design", error=fits.left_out_error)
        # A good fit only awaits fresh calls, and any plane is known after a call for each input.
        count = math.ceil(_BLIND_GROWTH * known) * (fits.left_out_error > GOOD_FIT)
        if known < (dimension := self._task.g.dimension):
            count = min(count, dimension + _SMALLEST_BATCH - known)
        self._draw(min(max(count, _SMALLEST_BATCH), most - known))
        return len(self._design) > known

    def _draw(self, count: int) -> None:
        self._design.evaluate_affordable(latin_hypercube(max(count, 0), self._task.g.dimension, self._task.rng))

    def _estimate(self, status: Status, fits: ShrunkFits, check: NoiseCheck) -> Estimate:
        """Its own answer is that of the checks so far."""
        frozen, details = check.frozen, fits.details() | {"misplaced": check.expected_misplaced}
        estimate = Estimate(status, check.expected_pf, details=details, failures=frozen.failures())
        estimate = replace(estimate, surrogate=frozen.surrogate, tallies=check.earlier)
        if not check.earlier or (verdict := Verdict((pooled(check.earlier),))).pf == 0:
            return estimate
        details = details | {"surrogate_bounds": list(verdict.interval), "sampling_cov": frozen.integral.cov}
        pf = sharpened(check.earlier, verdict)
        return replace(estimate, pf=pf, cov=verdict.cov, interval=verdict.interval, details=details)

    def _without_failure(self, fits: ShrunkFits, frozen: Frozen) -> Estimate:
        warning = f"None of {len(self._design)} calls failed, and the surrogate fails nowhere within reach."
        details = fits.details() | {"misplaced": None}
        return Estimate("no_failure_found", 0.0, warnings=(warning,), details=details, surrogate=frozen.surrogate)
