"""The search for failure regions that an estimate leaves out: probes far out, and the way in from them."""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtr, ndtri

from kslib.arrays import Array, Mask
from kslib.estimation.earlier import Earlier
from kslib.estimation.estimate import Points
from kslib.estimation.task import Task
from kslib.sampling.approach import find_centre, is_sporadic
from kslib.sampling.probes import FEWEST_PROBES, probe_count, spread_probes, still_needed
from kslib.sampling.regions import Domain, belongs
from kslib.verification.triage import Triage

_SOUGHT_SHARE = 0.05  # of pf: the smallest region that the probes are placed to find
_NEGLIGIBLE_SHARE = 0.01
_BLIND_PF = 1e-9  # stands for pf where nothing is known to fail
_FARTHEST = 9.0
_CALLS_PER_SET = 1000  # a run that has made so many more calls can afford another set of probes
_MOST_SETS = 10
_MOST_FRUITLESS = 2
_MOST_INHERITED_FAILURES = 500
_PURSUITS_WHILE_SAMPLING = 4
_MOST_REGIONS = 4  # at one go: a system with more modes needs another kind of estimate

SPORADIC = (
    "A call failed although the calls right beside it are clearly safe. Such failures can be anywhere, and may "
    "decide pf: `method: mc` counts them. If they are faults of the solver, mend it or set `on_error: safe`."
)


class Search:
    """Remembers its probes and the regions that they led to, from one estimate to the next."""

    def __init__(self, task: Task, sought: float | None = None) -> None:
        """With `sought`, fewer probes look only for regions of that probability, whatever pf is."""
        self._task, self.batch, self._sought = task, task.batch or 0, sought
        self._reach = 0.0
        self._settled: set[bytes] = set()
        self.probes = Points(np.empty((0, task.g.dimension)), np.empty(0))
        self.regions: list[Array] = []
        """The centre of each region that an estimate had left out."""
        earlier = task.earlier
        self.inherited = Points(earlier.u, earlier.g) if earlier else self.probes
        """The calls that the run has started from."""
        self.failures: Array = self.inherited.u[self.inherited.g <= 0][-_MOST_INHERITED_FAILURES:]
        """Of calls that others made, and that an estimate with no surrogate must account for."""
        self.sporadic = False
        """Whether a failure was met that belongs to no region. It stays unexplained."""

    @property
    def bound(self) -> float:
        """On pf, where the probes have found nothing."""
        return float(ndtr(-self._reach)) / _SOUGHT_SHARE

    def reach(self, pf: float) -> float:
        """The distance up to which a region matters beside `pf`."""
        pf = pf or min(_BLIND_PF, (self._task.required_pf or 1) / 2)
        return min(-float(ndtri(self._sought or _SOUGHT_SHARE * pf)), _FARTHEST)

    def has_probed(self, pf: float) -> bool:
        return abs(self.reach(pf) - self._reach) < (0.5 if pf else 1e-9)

    def probe(self, pf: float, known: Domain) -> Points:
        """New probes outside what is `known`, unless there are some for about this pf already."""
        task, before = self._task, len(self.probes.g)
        if not self.has_probed(pf):
            dimension, reach = task.g.dimension, self.reach(pf)
            affordable = min(task.g.calls // _CALLS_PER_SET, task.g.remaining // (4 * probe_count(dimension)))
            sets = int(np.clip(affordable, 1, _MOST_SETS if dimension > 1 else 1))
            count = min(probe_count(dimension), FEWEST_PROBES) if self._sought else None
            u = np.vstack(
                [spread_probes(dimension, reach, lambda u: ~known(u), task.rng, count) for _ in range(sets)]
            )
            if task.earlier and not before and sets == 1:
                u = self._with_stand_ins(task.earlier, u, reach, known)
                before = len(self.probes.g)
            values = task.g(u) if len(u) else np.empty(0)
            self.probes = Points(np.vstack([self.probes.u, u]), np.append(self.probes.g, values))
            self._reach = reach
        return Points(self.probes.u[before:], self.probes.g[before:])

    def _with_stand_ins(self, earlier: Earlier, u: Array, reach: float, known: Domain) -> Array:
        """Earlier calls far out count as probes. Returns those of u still needed."""
        far = earlier.may_probe & (np.linalg.norm(earlier.u, axis=1) > reach)
        if earlier.unfit is not None:
            far &= ~earlier.unfit
        if not far.any() or not len(rows := np.flatnonzero(far)[~known(earlier.u[far])]):
            return u
        rows = rows[np.argsort(-np.linalg.norm(earlier.u[rows], axis=1))[: _MOST_SETS * probe_count(u.shape[1])]]
        self.probes = Points(earlier.u[rows], earlier.g[rows])
        return u[still_needed(u, self.probes.u, reach, lambda u: ~known(u), self._task.rng)]

    def inherit(self, calls: Points) -> None:
        self.inherited = Points(np.vstack([self.inherited.u, calls.u]), np.append(self.inherited.g, calls.g))
        self.take_in(calls.u[calls.g <= 0])

    def take_in(self, failures: Array) -> None:
        self.failures = np.vstack([self.failures, failures])

    def probe_again(self) -> None:
        self._reach = 0.0

    def plausible(self, u: Array, pf: float) -> Mask:
        """Whether each point is no farther out than typical failures of a region that matters."""
        return np.sum(u**2, axis=1) <= u.shape[1] + (self.reach(pf) + 1.5) ** 2

    def unexplained(self, leads: Array) -> Array:
        """The failures that were not followed, and lie in no region that was found."""
        fresh = np.array([lead.tobytes() not in self._settled for lead in leads], dtype=bool)
        return leads[fresh & ~belongs(leads, self.regions)]

    def settle(self, leads: Array) -> None:
        self._settled.update(lead.tobytes() for lead in leads)

    def finds_sporadic(self, failure: Array) -> bool:
        self.sporadic = self.sporadic or is_sporadic(self._task.g, failure, self._task.rng)
        return self.sporadic

    def pursue(
        self,
        leads: Array,
        pf: float,
        known: Domain,
        keep_beside: Callable[[Array, Array], Array] | None = None,
        triage: Triage | None = None,
    ) -> None:
        """Follow failures that are not `known`, the first first, until the rest are explained or seem harmless."""
        task, most, fruitless = self._task, len(self.regions) + _MOST_REGIONS, 0
        reach = -float(ndtri(ndtr(-self.reach(pf)) * _NEGLIGIBLE_SHARE / _SOUGHT_SHARE))
        while len(leads := self.unexplained(leads)) and len(self.regions) < most and not self.sporadic:
            smooth = triage is not None and triage.is_smooth(leads[0])
            if triage and smooth and (triage.smooth_is_harmless or triage.is_within_noise(leads[0], self.probes)):
                self.settle(leads[:1])
                continue
            if not smooth and self.finds_sporadic(leads[0]):
                return
            if triage and smooth and (basis := triage.subspace_of(leads[0])) is not None:
                centre = self._centre_within(basis, leads[0], known, reach)
            else:
                centre = find_centre(task.g, leads[0], known, reach, self.regions, task.rng, keep_beside)
            self.settle(leads[:1])
            if centre is not None:
                self.regions.append(centre)
                with np.errstate(invalid="ignore"):  # the least like it first, and the origin last
                    leads = leads[np.argsort(leads @ centre / np.linalg.norm(leads, axis=1))]
                task.note(
                    f"the search found another failure region, {np.linalg.norm(centre):.1f} standard deviations out"
                )
            elif triage and smooth:
                triage.smooth_is_harmless = True
            elif (fruitless := fruitless + 1) == _MOST_FRUITLESS:
                self.settle(leads)
            else:
                leads = leads[np.argsort(np.linalg.norm(leads, axis=1))]  # only the nearest can speak for the rest

    def _centre_within(self, basis: Array, lead: Array, known: Domain, reach: float) -> Array | None:
        g, inner = self._task.g, Domain(lambda z: known.margin(z @ basis.T))
        centre = find_centre(lambda z: g(z @ basis.T), lead @ basis, inner, reach, [], self._task.rng)
        return None if centre is None or belongs((basis @ centre)[None], self.regions)[0] else basis @ centre

    def look_beyond(self, pf: float, known: Domain, anew: bool = True) -> bool:
        """The whole search, for an estimate that has no trial. Returns whether all failures are explained."""
        if anew:
            self.probe_again()
        self.probe(pf, known)
        leads = np.vstack([self.failures, self.probes.u[self.probes.g <= 0]])
        leads = leads[~known(leads)]
        leads = leads[np.argsort(np.linalg.norm(leads, axis=1))]
        for _ in range(_PURSUITS_WHILE_SAMPLING):
            self.pursue(leads, pf, known)
        return not self.sporadic and len(self.unexplained(leads)) == 0
