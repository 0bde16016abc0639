"""`--data` for a command: read before any call, checked once, and added to each question's earlier calls."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from kslib.arrays import Array, Indices, Mask
from kslib.calls.calling import Outcome
from kslib.calls.evaluator import Evaluator
from kslib.calls.judging import judge_apart
from kslib.calls.ledger.records import keys_of
from kslib.errors import SpecError
from kslib.estimation.earlier import Earlier
from kslib.estimation.task import Task
from kslib.files.tables import list_names
from kslib.inputs.locating import locate
from kslib.models.model import as_matrix
from kslib.studies.question import Question
from kslib.studies.table_of_runs import TableOfRuns, list_lines, read_runs, responses_read


class Tables:
    def __init__(self, path: Path | None, questions: Sequence[Question], are_several: bool = False) -> None:
        """Each setting reads the table for itself, since it must fit that model and its constants."""
        settings = dict[tuple[str, ...], list[Question]]()
        for question in questions if path else ():
            settings.setdefault(question.setting, []).append(question)
        self._unchecked = {setting: alike[0] for setting, alike in settings.items()}
        self._runs = {key: _read(path, alike, are_several) for key, alike in settings.items() if path}
        self.fingerprint = [runs.fingerprint for runs in self._runs.values()][:1]

    def added_to(
        self, setting: tuple[str, ...], g: Evaluator, task: Task, earlier: Earlier | None, rows: Indices
    ) -> Earlier | None:
        """Without the runs that are among those `rows` of the ledger."""
        if (runs := self._runs.get(setting)) is None:
            return earlier
        rng = np.random.default_rng([g.seed, 2])
        u, inside = locate(g.inputs, runs.x, rng)
        values = g.inputs.split(np.where(np.isnan(runs.x), as_matrix(g.inputs.to_physical(u)), runs.x))
        margins = (
            judge_apart(g.problem, g.site, values, Outcome(runs.results))[0]
            if runs.has_responses
            else runs.results["g"]
        )
        usable = inside & np.isfinite(margins)
        if question := self._unchecked.get(setting):
            from kslib.studies.spot_check import checked  # loads SciPy

            _tell_of_rows(runs, inside, usable, task)
            runs = self._runs[setting] = checked(
                runs, question.spec, g, task, np.flatnonzero(usable), u, margins, rng
            )
            del self._unchecked[setting]
        usable &= ~np.isin(g.reading.rows_with(keys_of(values, g.part.reads)), rows)
        outputs = {name: part[usable] for name, part in runs.results.items() if runs.has_responses}
        table = Earlier(u[usable], margins[usable], outputs, np.zeros(usable.sum(), dtype=bool))
        return _joined(earlier, table) if earlier else table if usable.any() else None


def _read(path: Path, questions: Sequence[Question], are_several: bool) -> TableOfRuns:
    first = questions[0]
    if len(questions) == 1 and not are_several:
        return read_runs(path, first.spec, first.problem)
    if first.problem.model.kind == "formula":
        raise SpecError("a formula's calls are free, so several checks or cases of it take no --data")
    wanted = sorted({name for each in questions for name in responses_read(each.spec, each.problem)})
    runs = read_runs(path, first.spec, first.problem, wanted)
    if not runs.has_responses and (first.problem.limit_state or first.problem.system):
        needed = list_names(wanted) if wanted else "each of the model's outputs"
        raise SpecError(f"{runs.path}: g alone tells nothing of other checks or cases; add a column for {needed}")
    return runs


def _tell_of_rows(runs: TableOfRuns, inside: Mask, usable: Mask, task: Task) -> None:
    outside = f"outside the range of the inputs' distributions: {list_lines(runs.lines, ~inside)}"
    if 2 * inside.sum() < len(inside):
        raise SpecError(f"{runs.path}: most rows lie {outside}; check the units and the columns")
    if not usable.any():
        raise SpecError(f"{runs.path}: the limit state has no value in any row; check the units and the columns")
    for text in (*runs.notes, *[f"{runs.path}: rows are left out that lie {outside}."] * (not inside.all())):
        task.note(text)


def _joined(stored: Earlier, table: Earlier) -> Earlier:
    def with_table(name: str, own: Array) -> Array:
        lacking = np.full((len(table.g), *own.shape[1:]), np.nan)
        tabled = table.outputs.get(name, lacking)
        return np.concatenate([own, tabled if tabled.shape == lacking.shape else lacking])

    outputs = {name: with_table(name, part) for name, part in stored.outputs.items()}
    u, g, may_probe = (
        np.vstack([stored.u, table.u]),
        np.r_[stored.g, table.g],
        np.r_[stored.may_probe, table.may_probe],
    )
    return replace(stored, u=u, g=g, outputs=outputs, may_probe=may_probe)
