"""`stop_early`: a rough surrogate, and only as much verification as the verdict needs.

Where the verdict is against the design, no other region of failure could change it, so none is sought and the
interval is open above. Where it is for the design, the search looks only for regions that are large beside the
limit, and the interval allows for a smaller one. A run that is not decided in this way goes on as usual.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from kslib.estimation.design import ExperimentalDesign
from kslib.estimation.estimate import Estimate, Points, Surrogate
from kslib.estimation.task import Task
from kslib.learning.metamodel import Metamodel
from kslib.learning.responses import KRIGING_INPUTS
from kslib.sampling.designs import ball
from kslib.sampling.mixture import Mixture
from kslib.sampling.tail import sample_tail
from kslib.verification.bound import BOUNDED_SHARE, Lowered, as_bound, lowered
from kslib.verification.check import Check
from kslib.verification.frozen import Frozen
from kslib.verification.noting import Noting
from kslib.verification.trial import FEWEST_CALLS
from kslib.verification.verdict import WIDEST_COV, Verdict
from kslib.verification.verifier import Verifier

SPARE_CALLS = 5
"""Of a first design, beyond one for each input."""
_STEP_CALLS = 5
_SAMPLES = 2048
_NEAREST = 0.3  # in β: closer to the limit, the verdict needs the usual check
_TRUSTED_ERROR = 0.15  # in β
_MOST_STEPS = 4
_UNSOUGHT_SHARE = 0.2  # of what pf leaves of the limit
_BAND = 0.5
_MORE_CALLS, _MOST_CHECKED = 8, 64

Fit = Callable[[Points], Metamodel]


def may_decide_early(task: Task) -> bool:
    return (
        task.stop_early and task.verify and task.insight is not None and len(task.insight.reads) <= KRIGING_INPUTS
    )


def decide_early(
    task: Task, design: ExperimentalDesign, fitter: Callable[[], Fit], verifier: Verifier
) -> Estimate | None:
    """With None, the design and the `verifier` have the calls that were made."""
    limit = task.required_pf
    assert task.insight is not None and limit is not None
    first = max(len(task.insight.reads) + SPARE_CALLS, task.batch or 0)
    design.evaluate_affordable(ball(max(first - len(design), 0), task.g.dimension, task.rng))
    if len(np.unique(design.usable().g)) < SPARE_CALLS:
        return None
    if (found := _learn_roughly(task, design, fit := fitter())) is None:
        return None
    (surrogate, level), noted = found, Noting(task.g, lambda values: np.ones(len(values), dtype=bool))
    earlier = task.earlier and replace(task.earlier, g=task.earlier.g - level)
    task = replace(task, g=Lowered(noted, level), earlier=earlier)
    own = ExperimentalDesign(task.g, task.on_check)
    own.add(design.u, design.g - level)
    check = _check_roughly(task, own, lowered(surrogate, level))
    design.add(noted.points, noted.values)
    estimate = None
    if check and check.frozen.pf > limit:
        estimate = None if level else _from_below(task, check)  # a lowered G fails too often to rule a design out
    elif check:
        surrogate = fit(design.usable()).surrogate
        estimate = _from_above(task, own, check, lowered(surrogate, level), level)
    if estimate is None:
        verifier.search.inherit(Points(noted.points, noted.values))
        return None
    return as_bound(estimate, surrogate, task.rng) if level else estimate


def _learn_roughly(task: Task, design: ExperimentalDesign, fit: Fit) -> tuple[Surrogate, float] | None:
    """The surrogate, and the level that is to be checked; None where it is too near the limit to tell."""
    assert task.required_pf is not None
    limit, far = -float(ndtri(task.required_pf)), -float(ndtri(BOUNDED_SHARE * task.required_pf))
    mixture, error = Mixture.prior(task.g.dimension), math.inf
    for step in range(_MOST_STEPS + 1):
        surrogate = fit(design.usable()).surrogate
        ranges = surrogate.regions.ranges if surrogate.regions else None
        tail = sample_tail(surrogate, mixture, far, _SAMPLES, task.rng, ranges, floor=0.0)
        level, mixture = max(tail.level(far), 0.0), tail.mixture
        beta = tail.beta_at(level)
        task.report("learning", None if level else float(tail.weights[tail.g <= 0].sum()))
        if error <= _TRUSTED_ERROR or step == _MOST_STEPS or not design.remaining:
            break
        u = tail.around(beta, min(task.batch or _STEP_CALLS, design.remaining), task.rng)
        error = float(np.mean(np.abs(design.evaluate(u) - surrogate(u)))) / tail.slope(beta)
    return (surrogate, level) if abs(beta - limit) >= _NEAREST and not surrogate.by_sign else None


def _unsought(task: Task, frozen: Frozen) -> float:
    """The probability of the largest region that the search need not find."""
    assert task.required_pf is not None
    return _UNSOUGHT_SHARE * max(task.required_pf - frozen.pf, 0.0)


def _check_roughly(task: Task, design: ExperimentalDesign, surrogate: Surrogate) -> Check | None:
    """One that bears out the surrogate's verdict."""
    assert task.required_pf is not None
    frozen = Frozen.of(surrogate, design.u[design.g <= 0], WIDEST_COV / 8, task.rng, task.sightings)
    if frozen.rough_pf == 0 or design.remaining < FEWEST_CALLS:
        return None
    check = Check(frozen, design, _BAND, task.rng)
    strict = replace(task, required_pf=task.required_pf - _unsought(task, frozen))
    while check.calls < _MOST_CHECKED and design.remaining:
        check.extend(min(max(FEWEST_CALLS - check.calls, _MORE_CALLS, task.batch or 0), design.remaining))
        verdict = Verdict((check.stratum(),))
        task.report("check")
        if (verdict.pf > task.required_pf) != (frozen.pf > task.required_pf) or check.misplaced > frozen.pf:
            break
        if verdict.cov <= WIDEST_COV and strict.decides(verdict.interval):
            return check
    return None


def _from_below(task: Task, check: Check) -> Estimate:
    verdict, pf, frozen = Verdict((check.stratum(),)), check.sharpened(), check.frozen
    calls = {"learning": task.g.calls - check.calls, "check": check.calls, "search": 0}
    record = {"surrogate_pf": frozen.pf, "correction": pf - frozen.pf, "rounds": 1, "regions_found": 0}
    return Estimate(
        "converged",
        pf,
        verdict.cov,
        (verdict.interval[0], 1.0),
        verified=True,
        warnings=("The run stopped early, with no search for other failures: pf may be larger still.",),
        details={"verification": record | {"calls": calls}},
        failures=frozen.failures(),
        surrogate=frozen.surrogate,
        checks=check.pairs(),
    )


def _from_above(
    task: Task, design: ExperimentalDesign, check: Check, refitted: Surrogate, level: float
) -> Estimate | None:
    """The probes are held against the surrogate that has learned from the check too, if that agrees with it."""
    frozen = Frozen.of(refitted, design.u[design.g <= 0], WIDEST_COV / 8, task.rng, task.sightings)
    if not 0 < frozen.rough_pf <= Verdict((check.stratum(),)).interval[1]:
        return None
    unsought = _unsought(task, check.frozen)
    estimate = Verifier(task, design, unsought).accept(
        Estimate("converged", None, surrogate=refitted), check, level, frozen
    )
    if estimate.status != "converged" or estimate.interval is None:
        return None
    return replace(estimate, interval=(estimate.interval[0], estimate.interval[1] + unsought))
