"""Starting from earlier calls: which are learned from, and which of their checks count again.

A check's points were drawn with a known density, so they can be reweighted to any distribution and judged by any
limit state. Its control variate must not have seen them. So the calls are taken in as they were made, and each
check is held against a surrogate of only the calls before it.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from kslib.arrays import Mask, squared_distances
from kslib.estimation.design import ExperimentalDesign
from kslib.estimation.earlier import Earlier, most_learned
from kslib.estimation.estimate import Estimate, Points
from kslib.estimation.task import Task
from kslib.verification.check import Check
from kslib.verification.forerunners import as_forerunner
from kslib.verification.frozen import Frozen
from kslib.verification.noise_check import check_of
from kslib.verification.verifier import NARROWEST_BAND, Verifier, usual_size

_MOST_CHECKS = 30
_PILOT_CALLS = 16
_LEAST_WORTH = 2.0  # calls
_PAID_FOR = 3.0  # usual checks: one that scatters more would spoil the mean of all
_CROWDED = 0.03  # standard deviations: closer calls, as a gradient's are, would flatter a fit
_USUAL_BETA, _BEYOND_BETA = 3.5, 2.2


def warm_start(
    task: Task, design: ExperimentalDesign, learn: Callable[[], Estimate], verifier: Verifier | None
) -> Estimate | None:
    """Adds the earlier calls to the design. Returns their surrogate, if a check has shown that it needs no more."""
    if (earlier := task.earlier) is None:
        return None
    rng = task.rng.spawn(1)[0]
    waiting = worth_learning(earlier, rng)

    def take_in(end: int) -> None:
        rows = np.flatnonzero(waiting[:end])
        design.add(earlier.u[rows], earlier.g[rows])
        waiting[:end] = False

    def fit() -> Estimate:
        with design.on_hold():
            return learn()

    def new_check(learned: Estimate) -> Check | None:
        if learned.surrogate is None:
            return None
        frozen = Frozen.of(learned.surrogate, design.u[design.g <= 0], task.target_cov / 8, rng, task.sightings)
        return check_of(frozen, design, NARROWEST_BAND, rng) if frozen.rough_pf else None

    def count(check: Check, allowed: float) -> None:
        if check.worth >= _LEAST_WORTH and (check.frozen.surrogate.noise or _cost(task, check) <= allowed):
            forerunner = as_forerunner(check, rng)
            design.forerunners.append(replace(forerunner, tally=replace(forerunner.tally, stands_in=True)))

    for stored in earlier.checks[-_MOST_CHECKS:] if verifier else ():
        take_in(int(stored.rows.min()))
        if len(design) and (check := new_check(fit())):
            check.adopt(Points(earlier.u[stored.rows], earlier.g[stored.rows]), stored.masses)
            count(check, _PAID_FOR)
    take_in(len(waiting))
    if verifier is None or len(design) < min(2 * task.g.dimension + 10, 200):
        return None
    learned = fit()
    if learned.surrogate is None or learned.surrogate.noise:  # such a learner weighs the checks itself
        return None
    if not design.forerunners and design.remaining >= _PILOT_CALLS and (pilot := new_check(learned)):
        with verifier.phase("check"):
            pilot.extend(_PILOT_CALLS)
        count(pilot, 1.0)
        learned = fit() if design.forerunners else learned
    return learned if design.forerunners else None


def worth_learning(earlier: Earlier, rng: np.random.Generator) -> Mask:
    """Not too many, none that crowd, and none so far out that it would spoil a fit."""
    u, dimension = earlier.u, earlier.u.shape[1]
    squares, nearness = np.sum(u**2, axis=1), np.argsort(np.abs(earlier.g), kind="stable")
    beta = math.sqrt(max(np.median(squares[nearness[: 1 + len(u) // 4]]) - dimension, _USUAL_BETA**2))
    fit = squares <= dimension + (beta + _BEYOND_BETA) ** 2 + 4 * math.sqrt(2 * dimension)
    if earlier.unfit is not None:
        fit &= ~earlier.unfit
    rows, most = np.flatnonzero(fit), most_learned(dimension)
    if len(rows) > most:
        rows = np.sort(list(dict.fromkeys([*nearness[fit[nearness]][: most // 2], *rng.permutation(rows)]))[:most])
    gaps = squared_distances(u[rows], u[rows])
    kept = np.zeros(len(rows), dtype=bool)
    for place in range(len(rows)):
        kept[place] = not (gaps[place, kept] < _CROWDED**2).any()
    return np.isin(np.arange(len(u)), rows[kept])


def _cost(task: Task, check: Check) -> float:
    """How many times the usual size a check like it takes to meet the target."""
    tally = check.tally()
    variance = max(tally.scatter, tally.foreseen) * check.worth / max(usual_size(task), check.worth)
    return variance / (task.target_cov * check.frozen.pf) ** 2
