"""The runs of `reliab run --data`: points, with their responses or with g."""

import hashlib
from dataclasses import dataclass
from itertools import count, takewhile
from pathlib import Path

import numpy as np

from kslib.arrays import Array
from kslib.calls.ledger.identity import Identity
from kslib.calls.problem import Problem, physical_columns
from kslib.errors import SpecError
from kslib.files.tables import Table, list_names
from kslib.models.model import Outputs
from kslib.models.outputs import ELEMENTS, element_names
from kslib.spec.models import Spec
from kslib.studies.fitted.points import constant_columns, refuse_other_constants

_MOST_ROWS = 200_000
_MOST_NUMBERS = 50_000_000


@dataclass(frozen=True)
class TableOfRuns:
    path: Path
    lines: list[int]
    x: Array
    """NaN for an input that the table lacks, and that its results do not depend on."""
    results: Outputs
    has_responses: bool
    """Otherwise its one result is `g`."""
    notes: list[str]

    @property
    def fingerprint(self) -> str:
        numbers = np.column_stack([self.x, *self.results.values()])
        return hashlib.sha256(repr(list(self.results)).encode() + numbers.tobytes()).hexdigest()[:16]


def read_runs(path: Path, spec: Spec, problem: Problem, outputs: list[str] | None = None) -> TableOfRuns:
    """`outputs` are the model's, once a call has shown them. Without, those that the spec names are looked for."""
    inputs, names = problem.inputs, physical_columns(problem.inputs)
    table = Table(path, names)
    wanted = responses_read(spec, problem) if outputs is None else outputs
    others = {*inputs.inputs, *names, *wanted}
    responses = {name: _columns_of(table, name, others) for name in wanted}
    has_responses = bool(responses) and all(responses.values())
    results = responses if has_responses else {"g": [_column_of_g(table, others, responses)]}
    judged = problem.limit_state.reads if problem.limit_state and not has_responses else frozenset()
    read = {*Identity.of(problem).reads, *(inputs.inputs if judged is None else judged)}
    needed = [name for name in names if name.partition("[")[0] in read or table.find(name, others) is not None]
    columns, of_results = table.columns(needed), [column for part in results.values() for column in part]
    constants = inputs.constants_among(read)
    stated = constant_columns(table, [*columns, *of_results], inputs.inputs, constants)
    most = min(_MOST_ROWS, _MOST_NUMBERS // (len(names) + len(of_results)))
    lines, numbers = table.observations([*columns, *of_results, *stated], most, optional=of_results)
    given, y, of_constants = np.hsplit(numbers, [len(columns), len(columns) + len(of_results)])
    refuse_other_constants(table, lines, stated, of_constants)
    whole, notes = np.asarray(~np.isnan(y).any(axis=1)), table.notes
    if not whole.any():
        raise SpecError(f"{path}: no row has its results filled in")
    if not whole.all():
        notes.append(f"{path}: rows without a result are left out: {list_lines(lines, ~whole)}.")
    x = np.full((len(lines), len(names)), np.nan)
    x[:, np.isin(names, needed)] = given
    parts = np.hsplit(y[whole], np.cumsum([len(part) for part in results.values()])[:-1])
    values = {
        name: part[:, 0] if not has_responses or _is_scalar(table, name, others) else part
        for name, part in zip(results, parts, strict=True)
    }
    return TableOfRuns(path, np.array(lines)[whole].tolist(), x[whole], values, has_responses, notes)


def list_lines(lines: list[int], chosen: np.ndarray) -> str:
    return list_names([str(line) for line, is_chosen in zip(lines, chosen, strict=True) if is_chosen])


def responses_read(spec: Spec, problem: Problem) -> list[str]:
    if problem.limit_state is None:
        return []
    if (reads := problem.limit_state.reads) is None:
        return list(spec.named_responses)
    return sorted(reads - problem.inputs.inputs.keys())


def _is_scalar(table: Table, name: str, others: set[str]) -> bool:
    return name != ELEMENTS and table.find(element_names(name, 1)[0], others) is None


def _columns_of(table: Table, name: str, others: set[str]) -> list[int]:
    stem = element_names(name, 1)[0].removesuffix("[0]")
    titles = [name] if _is_scalar(table, name, others) else (f"{stem}[{i}]" for i in count())
    found = takewhile(lambda column: column is not None, (table.find(title, others) for title in titles))
    return [column for column in found if column is not None]


def _column_of_g(table: Table, others: set[str], responses: dict[str, list[int]]) -> int:
    for name in ("limit_state", "g"):
        if name not in others and (column := table.find(name, others)) is not None:
            return column
    missing = list_names([name for name, columns in responses.items() if not columns])
    wanted = f"{missing}, nor one called" if missing else "the results, called"
    title = "limit_state" if "g" in others else "g"
    raise SpecError(
        f"{table.path}: there is no column for {wanted} `{title}`; the header has {list_names(table.header)}"
    )
