"""The judgement of one surrogate after another: how many calls each trial may take, and what comes of it."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

from kslib.errors import BudgetExhausted
from kslib.estimation.design import ExperimentalDesign
from kslib.estimation.estimate import Estimate, Status, Surrogate
from kslib.estimation.task import Task
from kslib.sampling.probes import probe_count
from kslib.sampling.regions import FIRST_DRAWS
from kslib.verification.check import Check
from kslib.verification.frozen import Frozen
from kslib.verification.search import SPORADIC, Search
from kslib.verification.trial import FEWEST_CALLS, Trial

CALLS_TIMES_COV = 4.8  # a check of this size over the target meets it, with room for a few near misses
_SHARE_OF_LEARNING = 1 / 7  # a costly surrogate deserves a finer check
_MOST_RESERVED = 0.5
_FOLLOW_UP_CALLS = 3
_TRUSTED_FORECAST = 10
_BATCHES_AT_ONCE = 6
_ABOVE_THE_INTEGRAL = 1.1  # times its CoV, which no call lessens: the least that a check is asked for
NARROWEST_BAND = 0.1
TOO_THIN = (
    "A region of failure is too thin to integrate: the surrogate's own pf has a CoV of {:.0%}, which no call of "
    "the model can lessen. If that region is a band or an island that you know, compute its probability apart."
)


def usual_size(task: Task, learning_calls: int = 0) -> int:
    """The fewest calls of a check."""
    return max(
        math.ceil(CALLS_TIMES_COV / task.target_cov), FEWEST_CALLS, math.ceil(_SHARE_OF_LEARNING * learning_calls)
    )


class Verifier:
    def __init__(self, task: Task, design: ExperimentalDesign, sought: float | None = None) -> None:
        """`sought` is for the search: see there."""
        self._task, self._design = task, design
        # Each part draws from a stream of its own, so that another budget or target asks for the same points.
        self._streams, search_rng = task.rng.spawn(2)
        self.search = Search(replace(task, rng=search_rng), sought)
        self._trials: list[tuple[Estimate, Trial]] = []
        self.spent = {"check": 0, "search": 0}
        self._band = NARROWEST_BAND
        self._usual_size = usual_size(task)
        self._too_thin = False
        self._keep_back()

    @property
    def rounds(self) -> int:
        return len(self._trials)

    @property
    def is_stuck(self) -> bool:
        """Whether more calls are of no use, however they are spent. The estimate says why."""
        return self.search.sporadic or self._too_thin

    @property
    def frozen(self) -> Frozen | None:
        """The surrogate that was judged last."""
        return self._trials[-1][1].frozen if self._trials else None

    @property
    def misplaced(self) -> float:
        """The probability that it put on the wrong side, over its pf."""
        return self._trials[-1][1].misplaced if self._trials else 0.0

    def verify(self, learned: Estimate, effort: float, send_back: Callable[[], bool] | None = None) -> Estimate:
        """The corrected estimate. `not_converged` asks for a better surrogate.

        A trial is given up once it promises to need more than `effort` times the usual size.
        """
        if learned.surrogate is None:
            return learned
        task, regions = self._task, len(self.search.regions)
        self._design.reserved = 0
        integral_rng, trial_rng = self._streams.spawn(2)
        failures = self._design.u[self._design.g <= 0]
        frozen = Frozen.of(learned.surrogate, failures, task.target_cov / 8, integral_rng, task.sightings)
        trial = Trial(frozen, self._design, self.search, task.g, self._band, trial_rng, send_back, learned.tallies)
        self._trials.append((learned, trial))
        self._design.forerunners = []  # if this surrogate fails, so have they
        status = self._judge(trial, effort)
        if trial.check.calls:
            self._band = min(max(trial.check.misplaced / frozen.pf / 2, NARROWEST_BAND), 1.0)
        if status == "not_converged" and (trial.sent_back or len(self.search.regions) > regions):
            self.search.probe_again()  # where one region was missed there may be more
        self._keep_back()
        return self._estimate(status)

    def accept(self, learned: Estimate, check: Check, level: float, refitted: Frozen | None = None) -> Estimate:
        """The estimate of a check that was made elsewhere, unless the search finds what that leaves out.

        G may be lowered by a `level`, for a bound.
        A `refitted` surrogate guides the search in place of the check's. Under `stop_early` no lead is followed,
        since a rough surrogate is cheaper to improve than to defend.
        """
        self._design.reserved, self.spent["check"] = 0, min(check.calls, self._task.g.calls)
        frozen, send_back = refitted or check.frozen, (lambda: True) if self._task.stop_early else None
        trial = Trial(
            frozen, self._design, self.search, self._task.g, self._band, self._streams, send_back, check=check
        )
        trial.level = level
        self._trials.append((learned, trial))
        self._task.report("search")
        with self.phase("search"), suppress(BudgetExhausted):
            trial.search()
            trial.follow_up_check()
        return self._estimate("converged" if trial.verified else "not_converged")

    def misplaced_by(self, surrogate: Surrogate) -> float:
        """By a check alone, for a surrogate that may not be worth the calls of a search."""
        self._design.reserved, rng = 0, self._streams.spawn(1)[0]
        frozen = Frozen.of(surrogate, self._design.u[self._design.g <= 0], math.inf, rng)
        if frozen.pf == 0:
            return math.inf
        check = Check(frozen, self._design, 1.0, rng)
        with self.phase("check"):
            check.extend(min(self._usual_size, self._design.remaining))
        self._keep_back()
        return check.misplaced / frozen.pf

    def reopen(self, effort: float) -> Estimate | None:
        """Go on with the most promising of the earlier trials, since more learning can also spoil a surrogate."""
        earlier = [pair for pair in self._trials[:-1] if pair[1].check.calls]
        if not earlier:
            return None
        learned, trial = min(earlier, key=lambda pair: pair[1].check.stratum().variance.total * pair[1].check.calls)
        self._trials = [*(pair for pair in self._trials if pair[1] is not trial), (learned, trial)]
        self._design.reserved = 0
        return self._estimate(self._judge(trial, effort))

    def calls_by_phase(self) -> dict[str, int]:
        return {"learning": self._task.g.calls - sum(self.spent.values()), **self.spent}

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        before = self._task.g.calls
        try:
            yield
        finally:
            self.spent[name] = self.spent.get(name, 0) + self._task.g.calls - before

    def _judge(self, trial: Trial, effort: float) -> Status:
        task, check = self._task, trial.check
        size = usual_size(task, self.calls_by_phase()["learning"])
        if task.g.remaining < 2 * size + probe_count(task.g.dimension):
            effort = math.inf  # no second trial could follow, so this one may take all that is left
        allowance = effort * self._usual_size + size - self._usual_size
        size *= trial.frozen.pf > 0
        task.report("search")
        with self.phase("search"), suppress(BudgetExhausted):
            trial.search()
            trial.sample_regions()
        if size == 0 and trial.sample is None and not (self.search.sporadic or trial.sent_back):
            if not trial.verified:
                return "budget_exhausted"
            with self.phase("search"):
                return "not_converged" if trial.noise_may_fail() else "no_failure_found"

        def fewest() -> int:
            return size and max(size - int(check.credit), FEWEST_CALLS)

        # Half a check can show that the surrogate is of no use, but takes a wait of its own.
        first = FEWEST_CALLS if task.stop_early else math.ceil(size / 2)
        batch, draws = min(max(first, _BATCHES_AT_ONCE * (task.batch or 0)), fewest()), 0
        while not (self.search.sporadic or trial.sent_back or (trial.contradicted and effort < math.inf)):
            if not self._extend(trial, batch, draws):
                return "budget_exhausted"
            verdict, sample = trial.verdict(), trial.sample
            task.report("check", verdict.pf, verdict.interval, surrogate_pf=trial.frozen.pf)
            spent = task.g.remaining <= _FOLLOW_UP_CALLS
            if verdict.cov <= task.target_cov and trial.verified and (check.calls >= fewest() or spent):
                return "converged"
            if trial.verified and task.decides(verdict.interval):
                return "converged"
            reachable = _ABOVE_THE_INTEGRAL * trial.cov_of_integral
            if task.target_cov < verdict.cov <= reachable and check.calls >= fewest() and not trial.contradicted:
                self._too_thin = True
                break
            checked, sampled = trial.needs(max(task.target_cov, reachable))
            checked = max(checked, fewest())
            # The forecast of a few calls is too rough to give up a long trial on.
            if checked + sampled > allowance <= _TRUSTED_FORECAST * (check.calls + (sample.calls if sample else 0)):
                break
            batch = _next_batch(check.calls, checked, size / 6)
            if sample:
                draws = _next_batch(sample.draws, sample.draws * sampled / max(sample.calls, 1), FIRST_DRAWS)
            if not (batch or draws):
                batch, draws = (math.ceil(size / 6), 0) if size else (0, FIRST_DRAWS)
        return "not_converged"

    def _extend(self, trial: Trial, batch: int, draws: int) -> bool:
        """More calls for the check and for the regions. Returns whether the budget allowed any."""
        g, before = self._task.g, trial.draws if batch or draws else None
        affordable = g.remaining - _FOLLOW_UP_CALLS
        if affordable < 1:
            return False
        if batch + draws > affordable:
            batch = batch * affordable // (batch + draws)
            draws = affordable - batch
        with self.phase("check"):
            if draws:
                with suppress(BudgetExhausted):
                    trial.sample_regions(draws)
            if batch := min(batch, g.remaining):
                trial.extend_check(batch)
        with self.phase("search"), suppress(BudgetExhausted):
            trial.follow_up_check()
            trial.sample_regions()
        return trial.draws != before  # a new region's first draws can be more than is left

    def _keep_back(self) -> None:
        g = self._task.g
        wanted = self._usual_size * 5 // 4 + probe_count(g.dimension)
        self._design.reserved = min(wanted, int(_MOST_RESERVED * (g.max_calls or g.remaining)))

    def _most_telling(self) -> tuple[Estimate, Trial]:
        """The last trial, unless an earlier one got further and still stands."""
        if self._too_thin:
            return self._trials[-1]
        if not self._trials[-1][1].verified:
            for _, trial in self._trials[:-1]:
                trial.recall()
        return max(
            reversed(self._trials),
            key=lambda pair: (pair[1].verified, not pair[1].contradicted, pair[1].check.calls >= FEWEST_CALLS),
        )

    def _estimate(self, status: Status) -> Estimate:
        learned, trial = self._most_telling()
        frozen, check, verdict = trial.frozen, trial.check, trial.verdict()
        pf = (check.sharpened() if check.calls else frozen.pf) + (trial.sample.pf if trial.sample else 0.0)
        record = {
            "surrogate_pf": frozen.pf,
            "correction": pf - frozen.pf if verdict.strata else None,
            "rounds": self.rounds,
            "regions_found": len(self.search.regions),
            "calls": self.calls_by_phase(),
        }
        estimate = replace(
            learned,
            status=status,
            pf=min(pf, 1.0) if not trial.contradicted and (pf or trial.verified) else None,
            cov=None,
            interval=None,
            verified=trial.verified,
            checks=check.pairs() if check.calls else None,
            warnings=learned.warnings if learned.status == "converged" else (),  # the trial outranks its warnings
            details={**learned.details, "verification": record},
            failures=trial.failures(),
        )
        if trial.contradicted:
            warning = (
                f"No pf is given: calls have failed outside the domain that was integrated, whose own probability "
                f"is about {pf:.1e}."
            )
            cause = (SPORADIC,) if self.search.sporadic else ()
            return replace(estimate, warnings=(*estimate.warnings, warning, *cause), failures=None)
        if self._too_thin:
            estimate = replace(estimate, warnings=(*estimate.warnings, TOO_THIN.format(frozen.integral.cov)))
        if not trial.verified:
            return estimate
        if not verdict.strata:
            return replace(estimate, interval=(0.0, trial.bound))
        return replace(estimate, cov=verdict.cov, interval=verdict.interval)


def _next_batch(size: int, needed: float, smallest: float) -> int:
    """At most doubling, as `needed` is itself an estimate."""
    return math.ceil(min(max(needed - size, smallest), size)) if needed > size else 0
