"""One frozen surrogate on trial: the search beyond its boundary, the check across it, the regions it lacks."""

from collections.abc import Callable

import numpy as np

from kslib.arrays import Array
from kslib.estimation.design import ExperimentalDesign
from kslib.estimation.estimate import FailureSample, Points
from kslib.sampling.exploration import lowest_points
from kslib.sampling.probes import twins_of
from kslib.sampling.regions import FIRST_DRAWS, RegionSample, belongs
from kslib.sampling.strata import Tally, growths
from kslib.verification.check import Check
from kslib.verification.evidence import Evidence
from kslib.verification.forerunners import counting_beside
from kslib.verification.frozen import Frozen
from kslib.verification.noise_check import check_of
from kslib.verification.outposts import beside_outposts
from kslib.verification.search import Search
from kslib.verification.triage import Triage
from kslib.verification.verdict import WIDEST_COV, Verdict

FEWEST_CALLS = 32
_TWINS = 3
_NOISE_REACH = 16  # standard deviations, beyond which an exponential tail holds 1e-9


class Trial:
    """`call` evaluates the true model for the search, and keeps the values out of the design.

    With `send_back`, a failure that the surrogate cannot explain ends the trial if the model gives only signs
    there, or if that function says so. A classifier learns such a region in far fewer calls than the search needs
    to find its centre, and the failures that noise makes have none.
    """

    def __init__(
        self,
        frozen: Frozen,
        design: ExperimentalDesign,
        search: Search,
        call: Callable[[Array], Array],
        band: float,
        rng: np.random.Generator,
        send_back: Callable[[], bool] | None = None,
        earlier: tuple[Tally, ...] = (),
        check: Check | None = None,
    ) -> None:
        self.frozen, self._design, self._search, self._call = frozen, design, search, call
        check_rng, self._rng, self._region_rng = rng.spawn(3)
        self.check = check or check_of(frozen, design, band, check_rng)
        self.check.earlier = earlier
        if not earlier and design.forerunners and frozen.rough_pf:
            self.check.earlier = counting_beside(self.check, design.forerunners, rng)
        self._evidence = self._of_check = Evidence(frozen, self._rng)
        if self.check.frozen is not frozen:  # a later surrogate guides the search, but has seen the check's calls
            self._of_check = Evidence(self.check.frozen, self._rng)
        self._triage = Triage(frozen.surrogate, call) if frozen.surrogate.noise else None
        self._leads: Array = design.u[:0]
        self._searched, self._send_back = False, send_back
        self.sent_back = False
        self.level = 0.0
        """By which G is lowered for a bound. A call within it has not failed, and so is no outpost."""
        self.bound = 1.0
        """On pf, if nothing is found to fail."""
        self.sample: RegionSample | None = None
        """Of the regions that the search has found."""

    def search(self) -> None:
        """Probe, and follow up whatever the probes and all earlier calls say against the surrogate."""
        search, design, frozen = self._search, self._design, self.frozen
        earlier = Points(design.u, design.g)
        self._leads = np.vstack([self._evidence.leads(calls) for calls in (earlier, search.inherited)])
        probes = search.probe(frozen.rough_pf, self._evidence.known)
        # A fit would be spoilt by points that lie far outside all probability.
        plausible = search.plausible(probes.u, frozen.rough_pf)
        design.add(probes.u[plausible], probes.g[plausible])
        groups, self.bound = [earlier, search.probes], search.bound
        if frozen.pf == 0:
            groups.insert(0, self._call_lowest())
        self._follow_up(self._evidence, *groups)
        if self.sent_back:
            return
        failures = search.unexplained(np.vstack([calls.u[calls.g <= -self.level] for calls in groups]))
        if len(failures):
            self._try(beside_outposts(frozen, failures, self._evidence.known, self._call, self._rng.spawn(1)[0]))
        beyond = ~belongs(search.probes.u, search.regions)
        suspects = Points(search.probes.u[beyond], search.probes.g[beyond])
        lead = self._evidence.descend(
            suspects, self._call, search.reach(frozen.rough_pf) + 0.5, self._rng, search.batch
        )
        self._leads = np.vstack([lead, self._leads])
        search.pursue(self._leads, frozen.rough_pf, self._evidence.known, triage=self._triage)
        self._searched = True

    def noise_may_fail(self) -> bool:
        """Where nothing has failed: whether the lowest call, all but repeated, varies enough to fail by chance."""
        calls = self._design.usable()
        if len(calls.g) and self._design.remaining >= _TWINS:
            point, value = calls.u[calls.g.argmin()], calls.g.min()
            changes = self._call(twins_of(np.tile(point, (_TWINS, 1)), self._rng)) - value
            self._searched &= not _NOISE_REACH * np.abs(changes[changes < np.inf]).max(initial=0) / 2 > value
        return not self._searched

    def extend_check(self, count: int) -> None:
        self.check.extend(count)
        self._leads = np.vstack([self._evidence.leads(self.check.points), self._leads])

    def follow_up_check(self) -> None:
        searched, self._searched = self._searched, False
        self._follow_up(self._of_check, self.check.points)
        self._searched = searched

    def sample_regions(self, count: int | None = None) -> None:
        """`count` more draws, or by default the first ones of any region that has had none."""
        regions = self._search.regions
        if self._unsampled:
            design, centres = self._design, list(regions)
            earlier = design.u[(design.g <= 0) & belongs(design.u, regions)]
            sample = RegionSample(
                design.evaluate,
                centres,
                lambda u: ~self._evidence.in_regions(u, centres),
                earlier,
                self._region_rng,
            )
            sample.extend(FIRST_DRAWS * len(regions))
            self.sample = sample
            self.check.earlier = ()  # they may have counted a part of these regions
        if self.sample is not None:
            if count:
                self.sample.extend(count)
            self._search.settle(self.sample.failures)

    def verdict(self) -> Verdict:
        """The check's stratum, if it has begun, and then the regions'."""
        strata = []
        if self.check.calls:
            if self.sample is not None:
                self.check.elsewhere = self._evidence.in_regions(self.check.points.u, self.sample.centres)
            strata.append(self.check.stratum())
        return Verdict((*strata, *([self.sample.stratum()] if self.sample else [])))

    def needs(self, target_cov: float) -> tuple[float, float]:
        """The calls that the check and the regions' sample would have in all, once they met the target."""
        verdict = self.verdict()
        factors = growths(verdict.strata, (target_cov * verdict.pf) ** 2)
        sampled = factors[-1] * max(self.sample.calls, 1) if self.sample else 0.0
        calls, ahead = self.check.calls, self.check.head_start
        return factors[0] * (calls + ahead) - ahead if calls else 0.0, sampled

    @property
    def cov_of_integral(self) -> float:
        """The verdict's CoV after any number of calls; 0 if the surrogate errs more, so a better one may help."""
        own, pf = self.frozen.integral, self.verdict().pf
        return own.cov * own.pf / pf if own.pf and pf and self.misplaced <= own.cov else 0.0

    @property
    def draws(self) -> tuple[int, int, int]:
        """Of the check and of the regions' sample, and the regions in that sample."""
        return (self.check.calls, *((self.sample.draws, len(self.sample.centres)) if self.sample else (0, 0)))

    @property
    def misplaced(self) -> float:
        """The probability that the surrogate puts on the wrong side, over its own pf."""
        if self.contradicted or (self.frozen.pf == 0 and self.sample):
            return np.inf
        wrong = (self.check.misplaced if self.check.calls else 0.0) + (self.sample.pf if self.sample else 0.0)
        return wrong and wrong / self.frozen.pf

    @property
    def contradicted(self) -> bool:
        """Whether a failure is known that the verdict does not account for."""
        search = self._search
        return self._unsampled or search.sporadic or len(search.unexplained(self._leads)) > 0

    @property
    def verified(self) -> bool:
        if not self._searched or self.contradicted:
            return False
        if self.frozen.pf == 0 and self.sample is None:
            return True
        return (self.frozen.pf == 0 or self.check.calls >= FEWEST_CALLS) and self.verdict().cov <= WIDEST_COV

    def recall(self) -> None:
        """Hold against the surrogate the calls that were made after its trial."""
        self._leads = np.vstack([self._leads, self._evidence.leads(Points(self._design.u, self._design.g))])

    def failures(self) -> FailureSample | None:
        own = self.frozen.failures()
        if self.sample is None or self.sample.pf == 0:
            return own
        if own is None:
            return FailureSample(self.sample.failures, self.sample.masses)
        u = np.vstack([self.frozen.surrogate.lift(own.u, self._rng), self.sample.failures])
        return FailureSample(u, np.append(own.weights, self.sample.masses))

    @property
    def _unsampled(self) -> bool:
        return len(self._search.regions) > (len(self.sample.centres) if self.sample else 0)

    def _follow_up(self, evidence: Evidence, *groups: Points) -> None:
        """Residuals are compared within a group, whose calls lie about equally far from those that were fitted."""
        search, pf = self._search, self.frozen.rough_pf
        self._leads = np.vstack([*(evidence.leads(calls) for calls in groups), self._leads])
        self._try(np.vstack([evidence.recurrences(calls, search.plausible(calls.u, pf)) for calls in groups]))
        self._leads = self._leads[np.argsort(~search.plausible(self._leads, pf), kind="stable")]
        if (
            self._send_back
            and len(leads := search.unexplained(self._leads))
            and (self._has_only_signs or self._send_back())
        ):
            self.sent_back = not search.finds_sporadic(leads[0])
            probes = search.probes
            self._design.add_new(probes.u[probes.g <= 0], probes.g[probes.g <= 0])
        else:
            search.pursue(self._leads, pf, evidence.known, evidence.keep_beside, self._triage)

    @property
    def _has_only_signs(self) -> bool:
        values = np.append(self._design.g, self._search.probes.g)
        return bool(np.isneginf(values).any()) or len(np.unique(values)) == 2

    def _try(self, suspects: Array) -> None:
        """Any of them that fails is a lead."""
        if len(u := self._search.unexplained(suspects)):
            self._leads = np.vstack([self._evidence.leads(Points(u, self._call(u)), suspected=True), self._leads])

    def _call_lowest(self) -> Points:
        """Where a surrogate that fails nowhere comes nearest to it, as far out as the bound on pf needs."""
        surrogate, dimension = self.frozen.surrogate, self.frozen.integral.u.shape[1]
        points = np.unique(lowest_points(surrogate.predict, dimension, self.bound, self._rng), axis=0)
        u = self.frozen.surrogate.lift(self._rng.permutation(points)[:FEWEST_CALLS], self._rng)
        return Points(u, self._design.evaluate(u))
