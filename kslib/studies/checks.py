"""Several checks of one spec, as one result."""

import time
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path

from kslib.calls.shared import Account
from kslib.processes.threads import one_thread
from kslib.questions.result import Result, reliability_index
from kslib.questions.verdict import is_settled
from kslib.spec.models import Spec
from kslib.spec.warnings import spec_warnings
from kslib.studies.answer import conclude, publish
from kslib.studies.building.problem import Built, build_problem
from kslib.studies.family import family_key, with_shared_calls
from kslib.studies.in_turn import solve_checks
from kslib.studies.journals import Journals, journals_of
from kslib.studies.predictive import with_if_predictive
from kslib.studies.question import Answer, Bench, Question
from kslib.studies.run import Options
from kslib.studies.warnings import merged_warnings

_OWN_KEYS = (
    *("status", "pf", "beta", "cov", "interval", "verified", "requirement", "if_errors_fail", "if_predictive"),
    *("importance", "sensitivities", "design_values", "components", "component_pfs"),
)


def questions_of(spec: Spec, remote: bool, built: Built, label: str = "") -> dict[str, Question]:
    """By check. Raises SpecError before any call."""
    account = Account()
    with one_thread():
        return {
            name: Question(
                each, build_problem(each, remote=remote, built=built), account, f"{label} {name}".strip()
            )
            for name, each in spec.by_check().items()
        }


def run_checks(
    spec: Spec, options: Options, questions: dict[str, Question] | None = None, journals: Journals | None = None
) -> Result:
    """A case comes with its `questions`, and with the `journals` of all cases."""
    start, cautions = time.perf_counter(), spec_warnings(spec)
    options.check(spec)
    questions = questions or questions_of(spec, options.scheduler is not None, {})
    families: dict[object, dict[str, Question]] = {}
    for name, question in questions.items():
        families.setdefault(family_key(question), {})[name] = question
    (first, *others), leading = families.values(), next(iter(questions.values()))

    def solve_other(family: dict[str, Question], bench: Bench) -> dict[str, Answer]:
        may_call = spec.max_calls is None or family is others[-1]  # the budget is first for the checks themselves
        return with_if_predictive(spec, solve_checks(family), bench, may_call)

    def solve(bench: Bench) -> Result:
        own, answers = solve_checks(first), dict[str, Answer]()
        # Functions with no `model` beneath them are each a model.
        with nullcontext(journals) if journals else journals_of(options, "checks", leading, []) as folders:
            for family in others:
                members = list(family.values())
                for question in members:
                    question.spec = question.spec.model_copy(update={"seed": bench.shared.evaluator.seed})
                apart = folders.options_for(members[0], options.folder)
                answers |= with_shared_calls(partial(solve_other, family), members, apart, [])
        answers |= with_if_predictive(spec, own, bench)
        whole = combined(spec, {name: answers[name] for name in questions}, start)
        return publish_answer(
            options.result_folder, replace(whole, result=conclude(whole.result, cautions, bench.log))
        )

    return with_shared_calls(solve, list(first.values()), options, cautions)


def publish_answer(folder: Path | None, answer: Answer) -> Result:
    return publish(folder, answer.result, answer.g, answer.estimate)


def combined(spec: Spec, answers: Mapping[str, Answer], start: float) -> Answer:
    """The answer of the governing check, with all the checks and all their calls."""
    governing = max(answers, key=lambda name: _urgency(answers[name].result))
    answer, account = answers[governing], answers[governing].g.account
    result = replace(
        answer.result,
        calls=account.calls,
        reused_calls=account.reused_calls,
        failed_calls=len({point for each in answers.values() for point in each.g.failed_at}),
        earlier_calls=min(each.result.earlier_calls for each in answers.values()),
        spec=spec.as_mapping() | {"seed": answer.result.seed},
        timing={"total": time.perf_counter() - start, "model": account.model_seconds},
    )
    if spec.checks is None:
        return replace(answer, result=result)
    warnings = merged_warnings([(name, each.result.warnings) for name, each in answers.items()])
    checks = {name: {key: getattr(each.result, key) for key in _OWN_KEYS} for name, each in answers.items()}
    return replace(answer, result=replace(result, checks=checks, governing=governing, warnings=tuple(warnings)))


def _urgency(result: Result) -> tuple[bool, bool, bool, bool, float]:
    """First what is not settled, then what is not met, then the least margin in β, and last the largest pf."""
    requirement, pf = result.requirement, result.pf or 0.0
    beta = reliability_index(min(max(pf, 1e-300), 1 - 1e-16)) or 0.0
    if requirement is None:
        return not is_settled(result), False, False, False, -beta
    open_, missed = not is_settled(result), not requirement["met"]
    return open_ and missed, missed, open_, True, requirement["beta"] - beta
