"""The questions of one model, and the journal on which they share its calls."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from kslib.calls.calling import Outcome
from kslib.calls.evaluator import Evaluator
from kslib.calls.ledger.journal_contents import rough_key_of
from kslib.calls.problem import Problem, physical_columns
from kslib.calls.replay import Replay
from kslib.calls.shared import SharedCalls
from kslib.errors import SpecError
from kslib.files.tables import list_names
from kslib.methods.table import LEARNERS
from kslib.models.formulas import Formulas
from kslib.models.outputs import Lengths
from kslib.studies.fingerprints import Identity, digest, settings_fingerprint
from kslib.studies.planning import Reuse
from kslib.studies.question import Bench, Question
from kslib.studies.run import Options, with_evaluator
from kslib.studies.table_of_runs import TableOfRuns, read_runs, responses_read

T = TypeVar("T")
_SPENT_ON_STAGES = 0.7  # of the calls. They are not stored as stages, so a new start would pay for them again


def model_key(problem: Problem) -> str:
    """All formulas are one model."""
    if problem.model.kind == "formula":
        return digest("formula")
    identity = Identity.of(problem)
    return digest(
        id(problem.model) if problem.model.has_callable else identity.model, sorted(identity.given.items())
    )


def family_key(question: Question) -> tuple[object, ...]:
    """Questions share calls where this is the same. Another seed or method asks for a second opinion."""
    spec, problem = question.spec, question.problem
    columns = tuple(physical_columns(problem.inputs))
    return model_key(problem), problem.model.patience, columns, spec.on_error, spec.seed, spec.method.name


def with_shared_calls(
    work: Callable[[Bench], T],
    questions: Sequence[Question],
    options: Options,
    cautions: list[str],
    paid: Problem | None = None,
) -> T:
    """`paid` has the inputs in which calls are stored, if not those of the first question."""
    first = questions[0]
    spec, paid = first.spec.model_copy(update={"max_calls": None}), paid or first.problem

    def check_responses(lengths: Lengths) -> None:
        for question in questions:
            question.problem.check_responses(lengths)

    if paid.model.kind == "formula":
        paid = Problem(paid.inputs, Formulas({}))
    runs = _read_runs(questions, options)
    table = runs.fingerprint if runs else None
    settings = [
        (
            settings_fingerprint(each.spec, each.problem, table),
            each.spec.require,
            each.spec.design,
        )
        for each in questions
    ]
    learns = spec.method.name in LEARNERS
    before = [replace(question.account) for question in questions]

    def on_bench(g: Evaluator) -> T:
        for question, account in zip(questions, before, strict=True):  # as it starts again, if it does
            vars(question.account).update(vars(account))
        first.account.calls += g.calls
        shared = SharedCalls(g)
        g.replay = Replay(g.journal, g.dimension, _SPENT_ON_STAGES) if g.journal and learns else None
        _inherit_stored(shared)
        salt = int(digest([rough_key_of(x) for x in shared.x], table)[:16], 16)
        bench = Bench(shared, options.log, np.random.default_rng([g.seed, salt]))
        for question in questions:
            question.join(bench)
        if runs is not None:
            _inherit_table(first, runs)
        return work(bench)

    reuse = Reuse(learns=learns, questions=digest(settings), journalled=paid.model.kind != "formula")
    return with_evaluator(on_bench, spec, replace(paid, check_responses=check_responses), options, reuse, cautions)


def _inherit_stored(shared: SharedCalls) -> None:
    journal = shared.evaluator.journal
    if journal is None or not (episode := journal.contents.episode).learns:
        return
    if calls := [call for key, call in journal.known.items() if key not in episode.calls]:
        shared.inherit(np.array([call.x for call in calls]), journal.outcome_of(calls), not episode.after_losses)


def _read_runs(questions: Sequence[Question], options: Options) -> TableOfRuns | None:
    first = questions[0]
    if options.data is None:
        return None
    if first.problem.model.kind == "formula":
        raise SpecError("a formula's calls are free, so several checks or cases of it take no --data")
    wanted = sorted({name for each in questions for name in responses_read(each.spec, each.problem)})
    runs = read_runs(options.data, first.spec, first.problem, wanted)
    if not runs.has_responses and (first.problem.limit_state or first.problem.system):
        needed = list_names(wanted) if wanted else "each of the model's outputs"
        raise SpecError(f"{runs.path}: g alone tells nothing of other checks or cases; add a column for {needed}")
    return runs


def _inherit_table(first: Question, runs: TableOfRuns) -> None:
    from kslib.studies.spot_check import checked_calls  # loads SciPy

    g, shared = first.evaluator(), first.bench.shared
    table, _ = checked_calls(runs, first.spec, g, first.bench.rng.spawn(1)[0], first.bench.log.on_note)
    outputs = table.outputs if runs.has_responses else {"g": table.g}
    shared.inherit(shared.points(g.inputs.to_physical(table.u)), Outcome(outputs), may_probe=False)
