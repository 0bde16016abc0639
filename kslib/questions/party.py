"""A question with a frozen surrogate, as it takes part in a joint check."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import ndtri

from kslib.arrays import Array, Indices
from kslib.estimation.design import ExperimentalDesign
from kslib.estimation.estimate import Estimate, Status
from kslib.estimation.task import Task
from kslib.evaluation.sharing import SharingEvaluator
from kslib.inputs.locating import log_density
from kslib.learning.exploration import NEGLIGIBLE_PF
from kslib.methods.auto.choice import SHRUNK, SurrogateChoice
from kslib.methods.auto.component_pfs import with_component_pfs
from kslib.methods.auto.scaled import look_inside
from kslib.questions.question import Answer, Question
from kslib.sampling.mixture import Mixture
from kslib.sampling.probes import probe_count
from kslib.sampling.tail import sample_tail
from kslib.verification.bound import BOUNDED_SHARE, Lowered, as_bound, lowered
from kslib.verification.check import Check
from kslib.verification.failed_calls import solve_both_ways
from kslib.verification.frozen import Frozen
from kslib.verification.loop import with_explanation
from kslib.verification.verifier import Verifier
from kslib.verification.warm_start import warm_start

_TAIL_SAMPLES = 2048
_LONGEST_SEARCH = 150  # calls beyond the probes: about what a run alone would take


@dataclass(eq=False)
class Party:
    question: Question
    g: SharingEvaluator
    task: Task
    """Its G is in the units of the frozen surrogate."""
    design: ExperimentalDesign
    learned: Estimate
    frozen: Frozen
    level: float
    """Above zero, only a bound on pf is checked."""
    finish: Callable[[Estimate], Estimate] = lambda estimate: estimate

    @classmethod
    def of(
        cls,
        question: Question,
        g: SharingEvaluator,
        task: Task,
        design: ExperimentalDesign,
        learned: Estimate,
        may_bound: bool,
    ) -> Self | None:
        """None where the surrogate cannot guide a check. It `may_bound` a pf that is far within its limit."""
        surrogate, level = learned.surrogate, 0.0
        if surrogate is None or surrogate.noise:
            return None
        if may_bound and task.required_pf and not surrogate.by_sign:
            beta, prior = -float(ndtri(BOUNDED_SHARE * task.required_pf)), Mixture.prior(task.g.dimension)
            ranges = surrogate.regions.ranges if surrogate.regions else None
            level = max(sample_tail(surrogate, prior, beta, _TAIL_SAMPLES, task.rng, ranges, 0.0).level(beta), 0.0)
        if level:
            task, calls = replace(task, g=Lowered(task.g, level)), design
            design = ExperimentalDesign(task.g)
            design.add(calls.u, calls.g - level)
        failures = design.u[design.g <= 0]
        frozen = Frozen.of(lowered(surrogate, level), failures, task.target_cov / 8, task.rng, task.sightings)
        if level and frozen.rough_pf > (task.required_pf or 0):  # the level lies on a step of g
            return None
        return cls(question, g, task, design, learned, frozen, level) if frozen.rough_pf > NEGLIGIBLE_PF else None

    @classmethod
    def fitted(cls, question: Question, learns: bool, checks: int) -> Self | None:
        """With the surrogate that `auto` fits to the shared calls, and, if it `learns`, to more of its own.

        Its spec has so many `checks` on one budget.
        """
        g = question.evaluator(1 / (1 + checks))
        whole = question.task(g)
        whole = replace(whole, batch=getattr(question.spec.method.options, "batch", None) or whole.batch)
        quiet = {} if learns else {"on_step": lambda step: None, "note": lambda text: None}
        task, design, by_modes = look_inside(replace(whole, **quiet))  # type: ignore[arg-type]
        choice = SurrogateChoice(task, design, task.batch, by_modes)
        if choice.name == SHRUNK:
            return None
        warm_start(task, design, lambda: choice.learn([]), None)
        if learns:
            learned = choice.learn([])
        else:
            with design.on_hold():
                learned = choice.learn([])
        learned = replace(learned, details={"chosen": choice.name, **learned.details}, warnings=())
        task, g.kept_back = replace(task, on_step=whole.on_step, note=whole.note), 0
        party = cls.of(question, g, task, design, learned, task.stop_early)
        if party is None and checks > 1 and task.required_pf and not task.stop_early:  # it may fail nowhere
            party = cls.of(question, g, task, design, learned, may_bound=True)
        if party and not party.level:
            party.finish = lambda estimate: with_component_pfs(estimate, task, design, choice)
        return party

    def place(self, rows: Indices) -> tuple[Array, Array]:
        places = self.g.places
        places.update()
        with np.errstate(all="ignore"):
            return places.u[rows], np.where(places.found[rows], log_density(self.g.inputs, places.u[rows]), -np.inf)

    def judge(self, rows: Indices) -> Array:
        return self._look_at(self.g.places.u[rows])

    def answer(self, check: Check, status: Status) -> Answer | None:
        """After the search, and None if that finds what the check leaves out."""
        task = self.task
        if earlier := self.g.earlier(""):
            task = replace(task, earlier=replace(earlier, g=self._look_at(earlier.u)))

        def accept(task: Task) -> Estimate:
            # A longer search is better left until the question has learned from its leads, alone.
            with self.g.paying_at_most(probe_count(self.g.dimension) + _LONGEST_SEARCH):
                estimate, surrogate = (
                    Verifier(task, self.design).accept(self.learned, check, self.level),
                    self.learned.surrogate,
                )
            self.design.add_new(check.points.u, check.points.g)
            estimate = replace(estimate, design=self.design.usable())
            return as_bound(estimate, surrogate, task.rng) if self.level and surrogate else estimate

        before = self.question.account.calls
        estimate = solve_both_ways(task, accept) if task.errors_are_safe else accept(task)
        if estimate.status != "converged":
            return None
        if self.level and status == "converged" and (estimate.interval or (0, 1))[1] > (task.required_pf or 0):
            return None  # a bound above the limit decides nothing
        record, searched = estimate.details["verification"], self.question.account.calls - before
        calls = {"check": round(check.worth), "search": searched}
        details = estimate.details | {"verification": record | {"calls": calls, "shared": True}}
        estimate = replace(estimate, status=status, details=details)
        return self.question.answer(self.g, with_explanation(self.finish(estimate), task, ""))

    def _look_at(self, u: Array) -> Array:
        with self.g.looking_again():
            return self.task.g(u)
