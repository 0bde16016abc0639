"""Running the cases of a sweep or a table. Each gets a folder and a result, as a run of its own would."""

import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from pathlib import Path

from kslib.errors import CallsPending, ModelError, ReliabError
from kslib.evaluation.sharing import OwnFault
from kslib.files.writing import write_json
from kslib.methods.auto.strategy import CHEAP_BUDGET
from kslib.processes.workers import Worker
from kslib.questions.api import solve
from kslib.questions.case_table import Case, Plan
from kslib.questions.checks import combined, publish_answer, questions_of
from kslib.questions.family import family_key, with_shared_calls
from kslib.questions.precision import Precision
from kslib.questions.question import Answer, Bench, Question
from kslib.questions.together import MOST_TOGETHER, solve_family
from kslib.questions.unfinished import Journals, journals_of
from kslib.running.answer import conclude
from kslib.running.folder import claim_folder, make_folder
from kslib.running.observer import Observer
from kslib.running.outdated import withdraw_cases, withdraw_result
from kslib.running.problem import Built
from kslib.running.result import RESULT_FILE, Result
from kslib.running.run import Options
from kslib.spec.warnings import spec_warnings

CASES_FOLDER = "cases"
_FREE_CALLS = 10 * CHEAP_BUDGET


@dataclass(frozen=True)
class Ending:
    """A case's result, or why it has none."""

    case: Case
    result: Result | None
    error: ReliabError | None = None


OnEnding = Callable[[Ending], None]


@dataclass(eq=False)
class _Member:
    case: Case
    questions: dict[str, Question]
    keys: set[str]

    @property
    def place(self) -> Path:
        return Path(CASES_FOLDER, self.case.spec.name)


class Cases:
    """Raises SpecError, before any call, for a case whose model cannot be loaded."""

    def __init__(self, plan: Plan, options: Options) -> None:
        assert options.folder is not None
        self._folder, self._options, built, remote = options.folder, options, Built(), options.scheduler is not None
        stated = next(iter(questions_of(plan.spec, remote, built).values()))
        self._own_key, self._members = family_key(stated.spec, stated.problem), list[_Member]()
        for case in plan.cases:
            options.check(case.spec)
            questions = questions_of(case.spec, remote, built, case.name)
            self._members.append(
                _Member(case, questions, {family_key(q.spec, q.problem) for q in questions.values()})
            )

    def run(self, on_ending: OnEnding) -> None:
        """A model that fails, or waits for calls by hand, holds up only its own cases."""
        families: dict[str | None, list[_Member]] = {}
        for member in self._members:
            families.setdefault(min(member.keys) if len(member.keys) == 1 else None, []).append(member)
        with claim_folder(self._folder / CASES_FOLDER), journals_of(self._options) as journals:
            withdraw_cases(self._folder)
            for member in self._members:
                withdraw_result(self._folder / member.place / RESULT_FILE)

            def end(ending: Ending) -> None:
                journals.complete &= ending.error is None
                on_ending(ending)

            formulas = [member for member in self._members if _is_formula(member)]
            if len(formulas) > MOST_TOGETHER:  # their calls are free, and their time is not
                for ending in self._side_by_side(formulas):
                    end(ending)
                families = {key: members for key, members in families.items() if not _is_formula(members[0])}
            for key, members in families.items():
                if key is None or (len(members) == 1 and key != self._own_key):
                    for member in members:
                        end(_alone(member.case, journals.options_for(member.place)))
                else:
                    self._share(members, Path() if key == self._own_key else members[0].place, journals, end)

    def _share(self, members: list[_Member], place: Path, journals: Journals, end: OnEnding) -> None:
        owners, ended = {q: member for member in members for q in member.questions.values()}, list[_Member]()
        cautions = list(dict.fromkeys(text for member in members for text in spec_warnings(member.case.spec)))

        def work(bench: Bench) -> None:
            answers, start = dict[Question, Answer](), time.perf_counter()
            for question, answer in solve_family(list(owners), Precision()):
                answers[question], member = answer, owners[question]
                if all(each in answers for each in member.questions.values()):
                    own = {name: answers.pop(each) for name, each in member.questions.items()}
                    whole = combined(member.case.spec, own, start)
                    result = _named(conclude(whole.result, spec_warnings(member.case.spec), bench.log), member.case)
                    make_folder(self._folder / member.place)
                    publish_answer(self._folder / member.place, replace(whole, result=result))
                    ended.append(member)
                    end(Ending(member.case, result))
                    start = time.perf_counter()

        try:
            with_shared_calls(
                work, list(owners), replace(journals.options_for(place), holds_result=False), cautions
            )
        except (ModelError, CallsPending) as error:
            own = [
                member for q, member in owners.items() if isinstance(error, OwnFault) and q.problem is error.problem
            ]
            for member in own or [member for member in members if member not in ended]:
                ended.append(member)
                end(Ending(member.case, None, error))
            if others := [member for member in members if member not in ended]:
                self._share(others, place, journals, end)

    def _side_by_side(self, members: list[_Member]) -> Iterator[Ending]:
        from loky import cpu_count

        waiting, running = deque(members), dict[Future[Ending], Worker]()
        options = replace(self._options, observer=Observer(), workers=1, scheduler=None, journalled=False)

        def start(worker: Worker) -> None:
            if waiting:
                member = waiting.popleft()
                case, spec = member.case, member.case.spec
                if spec.max_calls is None and spec.method.name == "auto":  # it then samples the formula itself
                    case = replace(case, spec=spec.model_copy(update={"max_calls": _FREE_CALLS}))
                running[worker.submit(_alone, case, replace(options, folder=self._folder / member.place))] = worker

        with ExitStack() as stack:
            for _ in range(min(self._options.workers if self._options.workers > 1 else cpu_count(), len(members))):
                start(stack.enter_context(closing(Worker())))
            while running:
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    start(running.pop(future))
                    yield future.result()


def _is_formula(member: _Member) -> bool:
    return all(question.problem.model.kind == "formula" for question in member.questions.values())


def _alone(case: Case, options: Options) -> Ending:
    assert options.folder is not None
    try:
        result = _named(solve(case.spec, options), case)
    except (ModelError, CallsPending) as error:
        return Ending(case, None, error)
    write_json(options.folder / RESULT_FILE, result.to_dict())
    return Ending(case, result)


def _named(result: Result, case: Case) -> Result:
    return replace(result, name=case.name, case=case.values)
