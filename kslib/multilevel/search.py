"""The search for failure regions that an estimate leaves out: probes far out, and the way in from them."""

import numpy as np
from scipy.special import ndtr, ndtri

from kslib.arrays import Array
from kslib.estimation.task import Task
from kslib.sampling.approach import find_centre, is_sporadic
from kslib.sampling.probes import (
    BLIND_PF,
    CALLS_PER_SET,
    MOST_SETS,
    SOUGHT_SHARE,
    probe_count,
    reach_for,
    spread_probes,
)
from kslib.sampling.regions import Domain, belongs

_NEGLIGIBLE_SHARE = 0.01
_MOST_FRUITLESS = 2
_PURSUITS_WHILE_SAMPLING = 4
_MOST_REGIONS = 4  # at one go: a system with more modes needs another kind of estimate

SPORADIC = (
    "A call failed although the calls right beside it are clearly safe. Such failures can be anywhere, and may "
    "decide pf: `method: mc` counts them. If they are faults of the solver, mend it or set `on_error: safe`."
)


class Search:
    """Remembers its probes and the regions that they led to, from one estimate to the next."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self._reach = 0.0
        self._settled: set[bytes] = set()
        self._failed_probes: Array = np.empty((0, task.g.dimension))
        self.regions: list[Array] = []
        """The centre of each region that an estimate had left out."""
        self.failures: Array = self._failed_probes
        """Of calls that others made, and that the estimate must account for."""
        self.sporadic = False
        """Whether a failure was met that belongs to no region. It stays unexplained."""

    @property
    def bound(self) -> float:
        """On pf, where the probes have found nothing."""
        return float(ndtr(-self._reach)) / SOUGHT_SHARE

    def _reach_for(self, pf: float) -> float:
        """The distance up to which a region matters beside `pf`."""
        pf = pf or min(BLIND_PF, (self._task.required_pf or 1) / 2)
        return reach_for(pf)

    def _probe(self, pf: float, known: Domain) -> None:
        task, self._reach = self._task, self._reach_for(pf)
        dimension = task.g.dimension
        affordable = min(task.g.calls // CALLS_PER_SET, task.g.remaining // (4 * probe_count(dimension)))
        sets = int(np.clip(affordable, 1, MOST_SETS if dimension > 1 else 1))
        u = np.vstack([spread_probes(dimension, self._reach, lambda u: ~known(u), task.rng) for _ in range(sets)])
        if len(u):
            self._failed_probes = np.vstack([self._failed_probes, u[task.g(u) <= 0]])

    def take_in(self, failures: Array) -> None:
        self.failures = np.vstack([self.failures, failures])

    def _unexplained(self, leads: Array) -> Array:
        """The failures that were not followed, and lie in no region that was found."""
        fresh = np.array([lead.tobytes() not in self._settled for lead in leads], dtype=bool)
        return leads[fresh & ~belongs(leads, self.regions)]

    def _settle(self, leads: Array) -> None:
        self._settled.update(lead.tobytes() for lead in leads)

    def _pursue(self, leads: Array, pf: float, known: Domain) -> None:
        """Follow failures that are not `known`, the first first, until the rest are explained or seem harmless."""
        task, most, fruitless = self._task, len(self.regions) + _MOST_REGIONS, 0
        reach = -float(ndtri(ndtr(-self._reach_for(pf)) * _NEGLIGIBLE_SHARE / SOUGHT_SHARE))
        while len(leads := self._unexplained(leads)) and len(self.regions) < most and not self.sporadic:
            if is_sporadic(task.g, leads[0], task.rng):
                self.sporadic = True
                return
            centre = find_centre(task.g, leads[0], known, reach, self.regions, task.rng)
            self._settle(leads[:1])
            if centre is not None:
                self.regions.append(centre)
                with np.errstate(invalid="ignore"):  # the least like it first, and the origin last
                    leads = leads[np.argsort(leads @ centre / np.linalg.norm(leads, axis=1))]
                task.note(
                    f"the search found another failure region, {np.linalg.norm(centre):.1f} standard deviations out"
                )
            elif (fruitless := fruitless + 1) == _MOST_FRUITLESS:
                self._settle(leads)
            else:
                leads = leads[np.argsort(np.linalg.norm(leads, axis=1))]  # only the nearest can speak for the rest

    def look_beyond(self, pf: float, known: Domain) -> bool:
        """The whole search. Returns whether all failures are explained."""
        self._probe(pf, known)
        leads = np.vstack([self.failures, self._failed_probes])
        leads = leads[~known(leads)]
        leads = leads[np.argsort(np.linalg.norm(leads, axis=1))]
        for _ in range(_PURSUITS_WHILE_SAMPLING):
            self._pursue(leads, pf, known)
        return not self.sporadic and len(self._unexplained(leads)) == 0
