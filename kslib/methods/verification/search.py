"""The search for failure regions that a surrogate has not seen."""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtr, ndtri

from kslib.arrays import Array
from kslib.methods.design import Design
from kslib.methods.task import Task
from kslib.methods.verification.frozen import Frozen
from kslib.sampling.approach import approach_origin
from kslib.sampling.mixture import Mixture
from kslib.sampling.probes import spread_probes

_SOUGHT_SHARE = 0.05  # of pf: the smallest region that the probes are placed to find
_NEGLIGIBLE_SHARE = 0.003
_BLIND_REACH = 6.5  # where no failure is known yet: a probability of 4e-11
_CHECKED_BAND = 3.0  # times pf: up to this level the check sees what the surrogate misses
_SURPRISING_LEVEL = 30.0  # times pf: short of this, a miss far out is ordinary extrapolation error
_NEAR = 1.0
_ANCHORS = 6  # few, so that a stray island of the surrogate is seldom among them
_MOST_PURSUITS = 4
_CALLS_PER_REGION = 24


class Search:
    """Remembers its probes and the regions that they led to, from one surrogate to the next."""

    def __init__(self, task: Task, design: Design) -> None:
        self._task, self._design = task, design
        self._reach = 0.0
        self._leads: list[Array] = []  # probes that failed and were not yet followed
        self._origin_fails: bool | None = None
        self.regions: list[Array] = []
        """The most likely point of each region that a surrogate had missed."""

    def find_regions(self, frozen: Frozen, wary: bool = True) -> bool:
        """Whether the probes lead to a region that matters and that was not known.

        Unless `wary`, a failed probe that the surrogate nearly foresaw is put down to extrapolation.
        """
        self._probe(frozen)
        self._recall(frozen)
        rng, known, followed = self._task.rng, len(self.regions), 0
        surprising, band = 0.0 if wary else frozen.level(_SURPRISING_LEVEL, rng), frozen.level(_CHECKED_BAND, rng)
        anchors = [*frozen.typical_failures(_ANCHORS, rng), *self.regions]

        def predict(point: Array) -> float:
            return float(frozen.surrogate(point[None])[0])

        leads, self._leads = self._leads, []
        for lead in sorted(leads, key=np.linalg.norm):
            # A lead this near is itself probable, whatever region it belongs to.
            near = bool(np.linalg.norm(lead) <= self._reach + _NEAR)
            if predict(lead) <= (band if near else surprising) or followed == _MOST_PURSUITS:
                self._leads.append(lead)
            elif not self._joins(lead, self.regions if near else anchors):
                followed += 1
                point = self._follow(lead, lambda point: predict(point) <= band)
                anchors.append(point)
                if predict(point) > band and ndtr(-np.linalg.norm(point)) > _NEGLIGIBLE_SHARE * frozen.pf:
                    self._add_region(point)
        if len(self.regions) > known:
            self._reach = 0.0  # where one region was missed there may be more: the next surrogate gets new probes
        return len(self.regions) > known

    def missed_masses(self, frozen: Frozen) -> Array:
        """Fresh calls around each region: the probability of each that fails far from the predicted domain."""
        if not self.regions:
            return np.empty(0)
        means = np.array(self.regions)
        mixture = Mixture(means, np.ones_like(means), np.full(len(means), 1 / len(means)))
        u, masses = mixture.sample(_CALLS_PER_REGION * len(means), self._task.rng)
        far = frozen.surrogate(u) > frozen.level(_CHECKED_BAND, self._task.rng)
        return masses[far][self._design.evaluate(u[far]) <= 0] if far.any() else np.empty(0)

    def has_probed(self, frozen: Frozen) -> bool:
        return abs(_reach(frozen) - self._reach) < 0.5

    def _probe(self, frozen: Frozen) -> None:
        if self.has_probed(frozen):
            return
        dimension, reach = self._task.g.dimension, _reach(frozen)
        probes = spread_probes(dimension, reach, lambda u: frozen.surrogate(u) > 0, self._task.rng)
        values = self._task.g(probes) if len(probes) else np.empty(0)
        self._reach = reach
        self._leads.extend(probes[values <= 0])
        # A fit would be spoilt by points that lie far outside all probability.
        plausible = np.sum(probes**2, axis=1) <= dimension + (reach + 1.5) ** 2
        self._design.add(probes[plausible], values[plausible])

    def _recall(self, frozen: Frozen) -> None:
        """A fit that smooths can pass over a failure that it was shown: the two worst are leads too."""
        failed = self._design.u[self._design.g <= 0]
        if len(failed):
            self._leads.extend(failed[np.argsort(frozen.surrogate(failed))[-2:]])

    def _joins(self, lead: Array, anchors: list[Array]) -> bool:
        """Whether the model also fails on the way from the lead to the nearest failure point known."""
        if not anchors:
            return False
        anchor = min(anchors, key=lambda anchor: np.linalg.norm(anchor - lead))
        return all(self._task.g((lead + share * (anchor - lead))[None])[0] <= 0 for share in (0.6, 0.3, 0.85))

    def _follow(self, lead: Array, is_known: Callable[[Array], bool]) -> Array:
        if self._origin_fails is None:
            self._origin_fails = bool(self._design.evaluate(np.zeros((1, len(lead))))[0] <= 0)
        return lead if self._origin_fails else approach_origin(self._task.g, lead, is_known, self._task.rng)

    def _add_region(self, point: Array) -> None:
        if all(np.linalg.norm(point - region) > 1 for region in self.regions):
            self.regions.append(point)
            self._task.note(
                f"the search found a failure region that the surrogate missed, at |u| = {np.linalg.norm(point):.2f}"
            )


def _reach(frozen: Frozen) -> float:
    return min(-float(ndtri(_SOUGHT_SHARE * frozen.rough_pf)), 9.0) if frozen.pf > 0 else _BLIND_REACH
