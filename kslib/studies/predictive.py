"""`if_predictive`: the same questions again, where fitted parameters scatter as much as their data allow.

Reweighting the run's failures would miss those in the heavier tails, so these are questions of their own. They
start from the run's calls, and come last, so that they change nothing else of its answer.
"""

import time
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from kslib.calls.evaluator import Evaluator
from kslib.calls.problem import Problem
from kslib.calls.shared import Account, SharedCalls
from kslib.calls.transcript import Transcript
from kslib.errors import ReliabError
from kslib.methods.table import LEARNERS
from kslib.questions.result import Result
from kslib.spec.inputs import build_inputs
from kslib.spec.models import Spec
from kslib.spec.resolving import Distribution
from kslib.spec.usage import find_usage
from kslib.studies.in_turn import FREE_CALLS, solve_checks
from kslib.studies.question import Answer, Bench, Question
from kslib.studies.run import Options, run_one

_KEYS = ("pf", "beta", "cov", "interval", "verified", "requirement")
_FEWEST_ALLOWED = 1000  # calls; a longer run may spend twice as many as it has made
_UNKNOWN = "The fitted parameters count as exact, and what their scatter would do is not known: {}."


def run_with_if_predictive(
    spec: Spec, options: Options, problem: Problem | None = None, spent: Account | None = None
) -> Result:
    """`run_one`, whose evaluator then serves as the shared one."""

    def follow(g: Evaluator) -> Callable[[Result], Result]:
        if not _taken_as_exact(spec):
            return lambda result: result
        shared, transcript = SharedCalls(g), Transcript(g) if spec.method.name in LEARNERS else None

        def complete(result: Result) -> Result:
            if transcript and g.calls:
                shared.inherit(*transcript.close(), may_probe=True)
            bench = Bench(shared, options.log, np.random.default_rng([g.seed, 4, result.earlier_calls]))
            start, account = time.perf_counter(), Account(g.calls, g.reused_calls, g.model_seconds)
            result = _completed(spec, {"": (g.problem, result)}, account, bench)[""]
            timing = {"total": result.timing["total"] + time.perf_counter() - start, "model": account.model_seconds}
            return replace(result, calls=account.calls, reused_calls=account.reused_calls, timing=timing)

        return complete

    return run_one(spec, options, follow, problem, spent)


def with_if_predictive(
    spec: Spec, answers: Mapping[str, Answer], bench: Bench, may_call: bool = True
) -> dict[str, Answer]:
    """The `answers` are those of some of the spec's checks, on one account."""
    if not _taken_as_exact(spec):
        return dict(answers)
    solved = {name: (answer.g.problem, answer.result) for name, answer in answers.items()}
    results = _completed(spec, solved, next(iter(answers.values())).g.account, bench, may_call)
    return {name: replace(answer, result=results[name]) for name, answer in answers.items()}


def _taken_as_exact(spec: Spec) -> dict[str, Distribution]:
    fitted = {
        name: each
        for name, each in spec.distributions.items()
        if spec.if_predictive and each.fit and each.fit.family and not each.predictive
    }
    usage = find_usage(spec) if fitted else None
    return {name: each for name, each in fitted.items() if usage and not usage.surely_omits(name)}


def _completed(
    spec: Spec, solved: Mapping[str, tuple[Problem, Result]], account: Account, bench: Bench, may_call: bool = True
) -> dict[str, Result]:
    results = {name: result for name, (_, result) in solved.items()}
    problems = {name: problem for name, (problem, result) in solved.items() if result.pf is not None}
    try:
        answers = _solve(spec, problems, account, bench, may_call) if problems else {}
    except (ReliabError, ValueError) as error:
        warning = _UNKNOWN.format(str(error).partition("\n")[0])
        return {name: replace(result, warnings=(*result.warnings, warning)) for name, result in results.items()}
    for name, other in ((name, answer.result) for name, answer in answers.items()):
        warnings = [*results[name].warnings]
        if other.failed_calls:
            counted = "safe" if spec.on_error == "safe" else "failures"
            warnings.append(f"For `if_predictive`, {other.failed_calls:,} calls failed, and count as {counted}.")
        if other.pf is None:
            warnings.append(_UNKNOWN.format("set `predictive: true`, and use --resume"))
        found = None if other.pf is None else {key: getattr(other, key) for key in _KEYS}
        results[name] = replace(results[name], if_predictive=found, warnings=tuple(warnings))
    return results


def _solve(
    spec: Spec, problems: Mapping[str, Problem], account: Account, bench: Bench, may_call: bool
) -> dict[str, Answer]:
    """The heavier tails reach values that no model need take, so a failed call stops nothing."""
    changed, first = {}, next(iter(problems.values()))
    for name, distribution in _taken_as_exact(spec).items():
        try:
            changed[name] = distribution.as_predictive()
        except ValueError as error:
            raise ValueError(f"for {name}, {error}") from None
    # Nobody is to make calls by hand for an answer that they have not asked for.
    further = max(2 * account.calls, _FEWEST_ALLOWED) if may_call and first.model.kind != "manual" else 0
    further = FREE_CALLS if first.model.kind == "formula" and spec.max_calls is None else further
    allowed = min(account.calls + further, spec.max_calls or account.calls + further)
    limits = {"max_calls": allowed, "on_error": "safe" if spec.on_error == "safe" else "failure"}
    spec = spec.with_distributions(changed).model_copy(update=limits)
    inputs, checks = build_inputs(spec, first.inputs.fields), spec.by_check()
    questions = {
        name: Question(checks[name], replace(problem, inputs=inputs), account, f"{name} if predictive".strip())
        for name, problem in problems.items()
    }
    for question in questions.values():
        question.join(bench)
    with bench.shared.evaluator.tolerating():
        return solve_checks(questions)
