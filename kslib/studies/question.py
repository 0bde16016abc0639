"""One limit state under one set of inputs, on calls that it shares with others."""

from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from kslib.calls.problem import Problem
from kslib.calls.shared import Account, SharedCalls
from kslib.calls.sharing import OwnFault, Places, SharingEvaluator
from kslib.estimation.estimate import Estimate
from kslib.estimation.task import Step, Task
from kslib.methods.table import LEARNERS
from kslib.questions.result import Result
from kslib.questions.verdict import required_pf
from kslib.spec.models import Spec
from kslib.studies.answer import Answering
from kslib.studies.fingerprints import support_fingerprint
from kslib.studies.folders.log import RunLog


@dataclass
class Bench:
    """What a family's questions work on."""

    shared: SharedCalls
    log: RunLog
    rng: np.random.Generator
    """Independent of all earlier calls."""
    _places: dict[int, Places] = field(default_factory=dict)

    def places(self, problem: Problem) -> Places:
        if id(problem.inputs) not in self._places:
            self._places[id(problem.inputs)] = Places(self.shared, problem.inputs, self.rng.spawn(1)[0])
        return self._places[id(problem.inputs)]


@dataclass(frozen=True)
class Answer:
    result: Result
    g: SharingEvaluator
    estimate: Estimate


@dataclass(eq=False)
class Question:
    spec: Spec
    problem: Problem
    account: Account
    """The checks of one spec have the same."""
    label: str = ""
    """For the log."""

    def join(self, bench: Bench) -> None:
        self.bench, self.failed_at = bench, dict[bytes, str]()
        self.answering = Answering(self.spec, self.account, self._on_step, self.note)

    def _on_step(self, step: Step) -> None:
        self.bench.log.on_step(replace(step, question=self.label))

    def note(self, text: str) -> None:
        self.bench.log.on_note(f"{self.label}: {text}" if self.label else text)

    @cached_property
    def limit(self) -> float | None:
        return required_pf(self.spec)

    @cached_property
    def support(self) -> str:
        return support_fingerprint(self.spec, self.problem.inputs)

    def evaluator(self, share: float = 1.0) -> SharingEvaluator:
        """It may spend that `share` of what is left of the budget."""
        spec, bench = self.spec, self.bench
        seed = bench.shared.evaluator.seed
        g = SharingEvaluator(
            self.problem, bench.places(self.problem), self.account, spec.on_error, spec.max_calls, seed
        )
        g.failed_at = self.failed_at
        g.kept_back = int((1 - share) * g.remaining) if spec.max_calls else 0
        return g

    def task(self, g: SharingEvaluator) -> Task:
        """A sampler draws the seed's own numbers, so that its questions ask for the same points."""
        if self.spec.method.name not in LEARNERS:
            return self.answering.task(g, np.random.default_rng(g.seed))
        task = self.answering.task(g, self.bench.rng.spawn(1)[0])
        return replace(task, earlier=g.earlier(self.support), on_check=partial(g.keep_check, self.support))

    def solve(self, share: float = 1.0, finest: float = 1.0) -> Answer:
        g = self.evaluator(share)
        return self.answer(g, self.answering.estimate(lambda: replace(self.task(g), finest=finest)))

    def answer(self, g: SharingEvaluator, estimate: Estimate) -> Answer:
        shared = self.bench.shared
        shared.evaluator.require_a_value()
        if causes := list(dict.fromkeys(self.failed_at.values())):
            if not self.answering.seen.count:
                raise OwnFault(
                    f"no call gave a value, which `on_error` cannot turn into an answer: {causes[0]}", self.problem
                )
            self.bench.log.write(
                f"{self.label or self.spec.name}: {len(self.failed_at):,} calls failed: {causes[0]}"
            )
        others = max(int(g.places.found.sum()) - self.account.calls, 0) * (self.spec.method.name in LEARNERS)
        return Answer(self.answering.result(g, estimate, len(self.failed_at), others), g, estimate)
