"""The search for failure regions that an estimate leaves out: probes far out, and the way in from them."""

import numpy as np

from kslib.arrays import Array
from kslib.estimation.task import Task
from kslib.sampling.approach import find_centre, is_sporadic
from kslib.sampling.probes import CALLS_PER_SET, MOST_SETS, probe_count, reach_for, spread_probes
from kslib.sampling.regions import Domain, belongs

_NEGLIGIBLE = 0.2  # of the share of pf that the probes seek
_MOST_FRUITLESS = 2
_MOST_REGIONS = 16  # a system with more modes needs another kind of estimate

_TOO_MANY = "The search found more failure regions than it can follow, so pf may be higher."
_SPORADIC = (
    "A call failed although the calls right beside it are clearly safe. Such failures can be anywhere, and may "
    "decide pf: `method: mc` counts them. If they are faults of the solver, mend it or set `on_error: safe`."
)


def search(task: Task, pf: float, known: Domain, failures: Array, centres: list[Array]) -> str | None:
    """Adds the `centres` of the regions to which the probes and the `failures` lead, outside of what is `known`.

    Returns a warning if a failure stays unexplained.
    """
    leads, fruitless = np.vstack([failures, _failed_probes(task, pf, known)]), 0
    leads = leads[~known(leads)]
    leads = leads[np.argsort(np.linalg.norm(leads, axis=1))]  # only the nearest can speak for the rest
    while len(leads := leads[~belongs(leads, centres)]) and fruitless < _MOST_FRUITLESS:
        if len(centres) >= _MOST_REGIONS:
            return _TOO_MANY
        if is_sporadic(task.g, leads[0], task.rng):
            return _SPORADIC
        centre, leads = (
            find_centre(task.g, leads[0], known, reach_for(_NEGLIGIBLE * pf), centres, task.rng),
            leads[1:],
        )
        if centre is None:
            fruitless += 1
        else:
            centres.append(centre)
            task.note(
                f"the search found another failure region, {np.linalg.norm(centre):.1f} standard deviations out"
            )
    return None


def _failed_probes(task: Task, pf: float, known: Domain) -> Array:
    dimension = task.g.dimension
    affordable = min(task.g.calls // CALLS_PER_SET, task.g.remaining // (4 * probe_count(dimension)))
    sets = int(np.clip(affordable, 1, MOST_SETS if dimension > 1 else 1))
    u = np.vstack([spread_probes(dimension, reach_for(pf), lambda u: ~known(u), task.rng) for _ in range(sets)])
    return u[task.g(u) <= 0] if len(u) else u
