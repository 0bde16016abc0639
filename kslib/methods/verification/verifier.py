"""The judgement of one surrogate after another: check its boundary, then search beyond it."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from kslib.errors import BudgetExhausted
from kslib.methods.design import Design
from kslib.methods.estimate import Estimate, Status
from kslib.methods.task import Task
from kslib.methods.verification.check import Check
from kslib.methods.verification.frozen import Frozen
from kslib.methods.verification.search import Search
from kslib.sampling.probes import probe_count

_CALLS_TIMES_COV = 4.8  # a check of this size over the target meets it, with room for a few near misses
_FEWEST_CALLS = 32
_SHARE_OF_LEARNING = 1 / 7  # a costly surrogate deserves a finer check
_MOST_RESERVED = 0.4
_NARROWEST_BAND = 0.1
_ROUGH = 0.3


class Verifier:
    def __init__(self, task: Task, design: Design) -> None:
        self._task, self._design = task, design
        # Each part draws from a stream of its own, so that another budget or target asks for the same points.
        self._streams, search_rng = task.rng.spawn(2)
        self.search = Search(replace(task, rng=search_rng), design)
        self.frozen: Frozen | None = None
        """The surrogate that was judged last."""
        self.misplaced = 0.0
        """The probability that it put on the wrong side, over its pf; infinite where it missed a region."""
        self.spent = {"check": 0, "search": 0}
        self.rounds = 0
        self._doubted = False
        self._band = _NARROWEST_BAND
        self._usual_size = max(math.ceil(_CALLS_TIMES_COV / task.target_cov), _FEWEST_CALLS)
        self._keep_back()

    def verify(self, learned: Estimate, patience: float) -> Estimate:
        """The corrected estimate. `not_converged` asks for a better surrogate.

        A check is given up once it promises to need more than `patience` times the usual size.
        """
        if learned.surrogate is None:
            return learned
        task = self._task
        self.rounds += 1
        self._doubted = self.rounds > 1 or learned.status != "converged"
        self._design.reserved = 0
        integral_rng, check_rng = self._streams.spawn(2)
        self.frozen = Frozen.of(learned.surrogate, task.g.dimension, task.target_cov / 8, integral_rng)
        check = Check(self.frozen, self._design, self._band, check_rng)
        try:
            status = self._judge(check, patience)
        except BudgetExhausted:
            status = "budget_exhausted"
        self._keep_back()
        return self._estimate(learned, check, status)

    def search_beyond(self) -> None:
        """Search for regions that the last surrogate has not seen, although it failed its check."""
        self._design.reserved = 0
        if self.frozen is not None:
            with self.phase("search"):
                self.search.find_regions(self.frozen)

    def calls_by_phase(self) -> dict[str, int]:
        return {"learning": self._task.g.calls - sum(self.spent.values()), **self.spent}

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        before = self._task.g.calls
        try:
            yield
        finally:
            self.spent[name] = self.spent.get(name, 0) + self._task.g.calls - before

    def _judge(self, check: Check, patience: float) -> Status:
        frozen, g = check.frozen, self._task.g
        size = max(self._usual_size, math.ceil(_SHARE_OF_LEARNING * self.calls_by_phase()["learning"]))
        probes = probe_count(g.dimension)
        if g.remaining < 2 * size + probes:  # no second check could follow, so this one may take all that is left
            patience = math.inf
            if g.remaining >= 3 * probes // 2 and self._misses_a_region(frozen):
                return "not_converged"
        if frozen.pf > 0:
            with self.phase("search"):
                check.add_missed(self.search.missed_masses(frozen))
            with self.phase("check"):
                passed = self._run_check(check, size, patience)
            self.misplaced = check.verdict().misplaced
            self._band = min(max(self.misplaced / 2, _NARROWEST_BAND), 1.0)
            if not passed:
                return "not_converged"
        self._task.report("search", check.verdict().pf if check.calls else None)
        if not self._misses_a_region(frozen):
            return "converged" if frozen.pf > 0 else "no_failure_found"
        if check.calls:
            with self.phase("search"):
                check.add_missed(self.search.missed_masses(frozen))
        return "not_converged"

    def _misses_a_region(self, frozen: Frozen) -> bool:
        with self.phase("search"):
            found = self.search.find_regions(frozen, wary=self._doubted or self.misplaced > _ROUGH)
        if found or (frozen.pf == 0 and (self.search.regions or (self._design.g <= 0).any())):
            self.misplaced = math.inf
            return True
        return False

    def _run_check(self, check: Check, size: int, patience: float) -> bool:
        task = self._task
        for_search = 0 if self.search.has_probed(check.frozen) else probe_count(task.g.dimension)
        if task.g.remaining < 3 * for_search // 2:
            for_search = 0
        batch = math.ceil(size / 2)
        while True:
            batch = min(batch, task.g.remaining - for_search)
            if batch < 1:
                raise BudgetExhausted
            check.extend(batch)
            verdict = check.verdict()
            task.report("check", verdict.pf, verdict.interval, surrogate_pf=check.frozen.pf)
            if verdict.cov <= task.target_cov and (check.calls >= size or task.g.remaining == for_search):
                return True
            needed = max(check.calls_needed(task.target_cov), size)
            if needed > patience * self._usual_size + size - self._usual_size:
                return False
            batch = math.ceil(min(max(needed - check.calls, size / 6), check.calls))

    def _keep_back(self) -> None:
        g = self._task.g
        wanted = self._usual_size * 5 // 4 + probe_count(g.dimension)
        self._design.reserved = min(wanted, int(_MOST_RESERVED * (g.max_calls or g.remaining)))

    def _estimate(self, learned: Estimate, check: Check, status: Status) -> Estimate:
        frozen = check.frozen
        estimate = replace(learned, status=status, pf=frozen.pf, cov=None, interval=None, verified=False)
        if check.calls:
            verdict, pf = check.verdict(), check.sharpened()
            cov = verdict.cov if verdict.pf > 0 else None
            estimate = replace(
                estimate,
                pf=pf,
                cov=cov,
                interval=verdict.interval,
                verified=True,
                checks=check.pairs(),
            )
        record = {
            "surrogate_pf": frozen.pf,
            "correction": pf - frozen.pf if check.calls else None,
            "rounds": self.rounds,
            "regions_found": len(self.search.regions),
            "calls": self.calls_by_phase(),
        }
        return replace(
            estimate,
            # The check outranks the learning's own doubts.
            warnings=learned.warnings if learned.status == "converged" else (),
            details={**learned.details, "verification": record},
            failures=frozen.failures(),
        )
