"""Running the cases of a sweep or a table. Each gets a folder and a result, as a run of its own would."""

import time
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

from kslib.calls.shared import Account
from kslib.calls.sharing import OwnFault
from kslib.errors import CallsPending, ModelError, ReliabError
from kslib.files.writing import write_json
from kslib.processes.workers import side_by_side
from kslib.questions.result import RESULT_FILE, Result
from kslib.spec.warnings import spec_warnings
from kslib.studies.answer import conclude
from kslib.studies.building.problem import Built
from kslib.studies.cases.doubts import without_dispelled_doubts
from kslib.studies.cases.plan import Case, Plan
from kslib.studies.checks import combined, publish_answer, questions_of, run_checks
from kslib.studies.family import family_key, with_shared_calls
from kslib.studies.folders.folder import claim_folder
from kslib.studies.folders.observer import Observer
from kslib.studies.folders.outdated import CASES_FOLDER, withdraw_answers
from kslib.studies.in_turn import FREE_CALLS, solve_family
from kslib.studies.journals import Journals, journals_of
from kslib.studies.predictive import run_with_if_predictive, with_if_predictive
from kslib.studies.question import Answer, Bench, Question
from kslib.studies.run import Options
from kslib.studies.set_aside import set_all_aside

_MOST_SHARING = 32


@dataclass(frozen=True)
class Ending:
    """A case's result, or why it has none."""

    case: Case
    result: Result | None
    error: ReliabError | None = None
    spent: Account | Result | None = None
    """What tells its `calls` and `reused_calls`, where they are known."""


OnEnding = Callable[[Ending], None]


@dataclass(eq=False)
class _Member:
    case: Case
    questions: dict[str, Question]
    folder: Path

    @property
    def first(self) -> Question:
        return next(iter(self.questions.values()))

    def stopped(self, error: ReliabError) -> Ending:
        return Ending(self.case, None, error, self.first.account)


class Cases:
    """Raises SpecError, before any call, for a case whose model cannot be loaded."""

    def __init__(self, plan: Plan, options: Options) -> None:
        assert options.folder is not None
        self._folder, self._options, built, remote = options.folder, options, Built(), options.scheduler is not None
        self._own = next(iter(questions_of(plan.spec, remote, built).values()))
        for case in plan.cases:
            options.check(case.spec)
        self._members = [
            _Member(
                case,
                questions_of(case.spec, remote, built, case.name),
                self._folder / CASES_FOLDER / case.spec.name,
            )
            for case in plan.cases
        ]

    def run(self, on_ending: OnEnding) -> list[Ending]:
        """In the plan's order. A model that fails, or waits for calls by hand, holds up only its own cases."""
        ended: dict[str, Ending] = {}
        formulas = [member for member in self._members if _is_formula(member)]
        apart = formulas if len(formulas) > _MOST_SHARING else []  # their calls are free, and their time is not
        families: dict[object, list[_Member]] = {}
        for member in (member for member in self._members if not (apart and _is_formula(member))):
            keys = {family_key(question) for question in member.questions.values()}
            families.setdefault(keys.pop() if len(keys) == 1 else member, []).append(member)
        asked = (question for member in self._members for question in member.questions.values())
        with claim_folder(self._folder), journals_of(self._options, "cases", self._own, asked) as journals:
            withdraw_answers(self._folder)
            if self._options.fresh:
                set_all_aside(self._folder, self._options.log.on_note)

            def end(ending: Ending) -> None:
                journals.complete &= ending.error is None
                ended[ending.case.spec.name] = ending
                on_ending(ending)

            for ending in self._side_by_side(apart) if apart else ():
                end(ending)
            for first, *others in families.values():
                options = replace(journals.options_for(first.first), elsewhere=first.folder)
                if others:
                    _share([first, *others], options, end)
                else:
                    end(_alone(first.case, options, first.questions, journals))
            return self._compared([ended[member.case.spec.name] for member in self._members])

    def _compared(self, endings: list[Ending]) -> list[Ending]:
        solved = {place: (each.case.spec, each.result) for place, each in enumerate(endings) if each.result}
        for place, result in zip(solved, without_dispelled_doubts(list(solved.values())), strict=True):
            if result is not endings[place].result:
                endings[place] = replace(endings[place], result=result)
                write_json(self._members[place].folder / RESULT_FILE, result.to_dict())
        return endings

    def _side_by_side(self, members: list[_Member]) -> Iterator[Ending]:
        from loky import cpu_count

        options = replace(self._options, observer=Observer(), workers=1, scheduler=None, journalled=False)
        jobs = [(_with_free_calls(member.case), replace(options, folder=member.folder)) for member in members]
        workers = self._options.workers if self._options.workers > 1 else cpu_count()
        with closing(side_by_side(_alone, jobs, workers)) as finished:
            yield from (future.result() for _, future in finished)


def _with_free_calls(case: Case) -> Case:
    """One case that never converges must not hold up the others for ever."""
    if case.spec.max_calls is None and case.spec.method.name == "auto":
        return replace(case, spec=case.spec.model_copy(update={"max_calls": FREE_CALLS}))
    return case


def _share(members: list[_Member], options: Options, end: OnEnding) -> None:
    owners, waiting = {q: member for member in members for q in member.questions.values()}, list(members)
    cautions = list(dict.fromkeys(text for member in members for text in spec_warnings(member.case.spec)))

    def solve_the_rest(bench: Bench) -> None:
        answers, start = dict[Question, Answer](), time.perf_counter()
        for question, answer in solve_family([q for q in owners if owners[q] in waiting]):
            answers[question], member = answer, owners[question]
            if all(each in answers for each in member.questions.values()):
                own = {name: answers.pop(each) for name, each in member.questions.items()}
                whole = combined(member.case.spec, with_if_predictive(member.case.spec, own, bench), start)
                result = _named(conclude(whole.result, spec_warnings(member.case.spec), bench.log), member.case)
                publish_answer(member.folder, replace(whole, result=result))
                waiting.remove(member)
                end(Ending(member.case, result, spent=result))
                start = time.perf_counter()

    def work(bench: Bench) -> None:
        while waiting:
            try:
                solve_the_rest(bench)
            except OwnFault as error:
                bench.log.write(f"error: {error}")
                waiting.remove(member := next(owners[q] for q in owners if q.problem is error.problem))
                end(member.stopped(error))

    try:
        with_shared_calls(work, list(owners), options, cautions)
    except (ModelError, CallsPending) as error:
        for member in waiting:
            end(member.stopped(error))


def _is_formula(member: _Member) -> bool:
    return all(question.problem.model.kind == "formula" for question in member.questions.values())


def _alone(
    case: Case, options: Options, questions: dict[str, Question] | None = None, journals: Journals | None = None
) -> Ending:
    """On the `questions` that were built at the start, since the model's files may be edited meanwhile."""
    assert options.result_folder is not None
    questions = questions or questions_of(case.spec, False, {})
    first = next(iter(questions.values()))
    try:
        if case.spec.checks is None:
            result = _named(run_with_if_predictive(case.spec, options, first.problem, first.account), case)
        else:
            result = _named(run_checks(case.spec, options, questions, journals), case)
    except (ModelError, CallsPending) as error:
        return Ending(case, None, error, first.account)
    write_json(options.result_folder / RESULT_FILE, result.to_dict())
    return Ending(case, result, spent=result)


def _named(result: Result, case: Case) -> Result:
    return replace(result, name=case.name, case=case.values)
