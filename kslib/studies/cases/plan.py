"""The cases of `--sweep` and `--cases`: each a spec with some values replaced, checked before any call."""

import itertools
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from kslib.errors import SpecError
from kslib.expressions.expression import Expression
from kslib.expressions.functions import CONSTANTS
from kslib.expressions.syntax import ExpressionError
from kslib.files.names import folder_names
from kslib.files.numerals import is_number
from kslib.files.summaries import without_labelled
from kslib.files.tables import Table
from kslib.files.text import plain, printable
from kslib.files.titles import holds_units, without_unit
from kslib.spec.loading import load_spec
from kslib.spec.models import Spec
from kslib.spec.sweeps import parse_sweeps
from kslib.spec.variables import Variable
from kslib.spelling import did_you_mean

MOST_CASES = 10_000
NAME = "name"
_RANGE = re.compile(r"[-+]?[\d.]+([eE][-+]?\d+)?(\s*\+?-\s*[\d.]+([eE][-+]?\d+)?)+")


@dataclass(frozen=True)
class Case:
    name: str
    values: dict[str, float | str | None]
    """By the titles that were typed. None keeps the spec's."""
    spec: Spec
    """Its name is that of the case's folder."""


@dataclass(frozen=True)
class Plan:
    spec: Spec
    cases: list[Case]
    swept: list[str]
    """The titles of `--sweep`."""


@dataclass(frozen=True)
class _Row:
    place: str
    name: str
    texts: dict[str, str]


def plan_cases(
    file: Path,
    settings: Sequence[str],
    sweeps: Sequence[str],
    table: Path | None,
    method: str | None,
    seed: int | None,
) -> Plan:
    """Each row of the table at each combination of the sweeps."""
    base, axes = load_spec(file, settings=settings, method=method, seed=seed), parse_sweeps(sweeps)
    paths = {key: _path_of(key, base, f"--sweep {printable(key)}") for key in axes}
    each = math.prod(map(len, axes.values()))
    rows = _read_rows(table, base, paths, each) if table else [_Row("", "", {})]
    if len(set(paths.values())) < len(paths):
        twice = next(path for path in paths.values() if list(paths.values()).count(path) > 1)
        raise SpecError(f"{twice} is given twice among the sweeps and the columns; keep one")
    if each > MOST_CASES:
        raise SpecError(f"that makes {each:,} cases; the limit is {MOST_CASES:,}")
    planned = []
    for row, texts in itertools.product(rows, itertools.product(*axes.values())):
        swept = dict(zip(axes, texts, strict=True))
        labels = [f"{key}={text}" for key, text in swept.items()]
        place = ", ".join(filter(None, [row.place, *(f"--sweep {label}" for label in labels)]))
        planned.append(_Row(place, " ".join(filter(None, [row.name, *labels])), row.texts | swept))
    cases = []
    for row, folder in zip(planned, folder_names(row.name for row in planned), strict=True):
        changes = {paths[title]: text for title, text in row.texts.items() if text}
        chosen, own_seed = changes.pop("method", method), None if "seed" in changes else seed
        try:
            changed = [*settings, *(f"{path}={text}" for path, text in changes.items())]
            spec = load_spec(file, settings=changed, method=chosen, seed=own_seed)
        except SpecError as error:
            reasons = str(error).replace(f"{file} (command line): ", "").splitlines()
            raise SpecError("\n".join(f"{printable(row.place)}: {reason}" for reason in reasons)) from None
        cells = tuple(_dotted(paths[title]) for title, text in row.texts.items() if text and title not in axes)
        for path, text in _bare_formulas(spec, base):
            if _dotted(path).startswith(cells) or _RANGE.fullmatch(text):
                raise SpecError(
                    f"{printable(row.place)}: {path}: `{printable(text)}` is a formula that names no input, "
                    "and may be a range or a date; write one value"
                )
        values = {title: _as_value(text) for title, text in row.texts.items()}
        cases.append(Case(row.name, values, spec.model_copy(update={"name": folder, "reference": None})))
    return Plan(base, cases, list(axes))


def _bare_formulas(spec: Spec, base: Spec) -> Iterator[tuple[str, str]]:
    """The parameters that a case gives as a formula without an input, by their paths."""
    for name, variable in spec.inputs.items():
        stated = getattr(base.inputs.get(name), "formulas", {})
        for key, text in variable.formulas.items() if isinstance(variable, Variable) else ():
            if text != stated.get(key) and not _names_inputs(text, spec):
                yield ".".join(["inputs", name, *map(str, key)]), text


def _dotted(path: str) -> str:
    """Down to the parameter, whose elements can be spelt in several ways."""
    return ".".join(re.split(r"[.\[]", path)[:3]) + "."


def _names_inputs(text: str, spec: Spec) -> bool:
    """Whether it is a formula of the spec's inputs."""
    try:
        names = Expression(text).names - (CONSTANTS.keys() - spec.inputs.keys())
    except ExpressionError:
        return False
    return bool(names) and names <= spec.inputs.keys()


def _as_value(text: str) -> float | str | None:
    try:
        number = float(text)
    except ValueError:
        return text or None
    return (int(text) if text.lstrip("-").isdecimal() else number) if math.isfinite(number) else text


def _path_of(title: str, spec: Spec, place: str) -> str:
    """`inputs.` may be left out, and so may a unit. Letter case is free where that leaves no doubt."""
    path = without_unit(plain(title).strip())
    head = re.split(r"[.\[]", path)[0]
    rest, known = path.removeprefix(head), [*spec.inputs, *(key for key in Spec.model_fields if key != NAME)]
    alike = [name for name in known if name == head] or [name for name in known if name.lower() == head.lower()]
    if not alike or alike[-1] != alike[0]:
        raise SpecError(f"{place}: the spec has no such input or key{did_you_mean(head, known)}")
    is_section = isinstance(getattr(spec, alike[0], None), dict) and rest.startswith(".")
    if alike[0] not in spec.inputs or (alike[0] == "inputs" and is_section):
        path = alike[0] + rest
    else:
        path = f"inputs.{alike[0]}{rest.lower() if rest[1:].lower() in Variable.model_fields else rest}"
    if isinstance(spec.inputs.get(name := path.removeprefix("inputs.")), Variable) and name != path:
        raise SpecError(f"{place}: `{name}` is random; name the parameter to replace, as in {name}.mean")
    return path


def _titles_in(mapping: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    for key, value in mapping.items():
        yield prefix + key
        if isinstance(value, Mapping):
            yield from _titles_in(value, f"{prefix}{key}.")


def _read_rows(path: Path, spec: Spec, paths: dict[str, str], each: int) -> list[_Row]:
    """Adds the columns' titles to `paths`. A row makes `each` cases."""
    likely = [*_titles_in(stated := spec.as_mapping()), *_titles_in(stated["inputs"])]
    table = Table(path, likely, has_text=True)
    named = next((i for i, title in enumerate(table.header) if title.lower() == NAME), None)
    columns = {i: title for i, title in enumerate(table.header) if i != named}
    blocks = table.row_blocks(list(columns))
    filled = (row for block in blocks for row in block if not _is_blank("".join(row[1])))
    rows = list(itertools.islice(filled, MOST_CASES + 1))
    if not rows:
        raise SpecError(f"{path}: there are no rows below the header")
    for column, title in list(columns.items()):
        if not title and not any(plain(cells[column]).strip() for _, cells in rows):
            del columns[column]
            continue
        place = f"{path}: column {printable(title) or column + 1}"
        if title in paths:
            raise SpecError(f"{place} is given twice; keep one")
        paths[title] = _path_of(title, spec, place)
    if not columns:
        raise SpecError(f"{path}: there is no column of values; title each as in `L` or `q.mean`")
    numeric = [i for i in columns if any(is_number(cells[i]) for _, cells in rows[1:])]
    first = [plain(rows[0][1][i]).strip() for i in numeric if not _is_blank(rows[0][1][i])]
    is_case = all(_names_inputs(cell, spec) for cell in first) or (
        named is not None and not _is_blank(rows[0][1][named])
    )
    if holds_units(first) and not is_case:
        rows = rows[1:]
    if (count := (len(rows) + sum(1 for _ in filled)) * each) > MOST_CASES:
        raise SpecError(f"{path}: that makes {count:,} cases; the limit is {MOST_CASES:,}")
    found: dict[str, _Row] = {}
    totals: list[int] = []
    rows = list(without_labelled(rows, totals))
    if totals:
        raise SpecError(f"{path}: row {totals[0]} is labelled as a total or another summary; remove or rename it")
    for line, cells in rows:
        texts = {title: _text_of(table, line, column, cells[column]) for column, title in columns.items()}
        name = (plain(cells[named]).strip() if named is not None else "") or f"row {line}"
        if name in found:
            raise SpecError(f"{path}: row {line}: `{printable(name)}` names an earlier row too; rename one")
        found[name] = _Row(f"{path}: row {line}", name, texts)
    return list(found.values())


def _is_blank(cell: str) -> bool:
    return not any(map(str.isalnum, cell))


def _text_of(table: Table, line: int, column: int, cell: str) -> str:
    """As `--set` takes it."""
    if plain(cell).strip().startswith("#"):
        raise SpecError(
            f"{table.place(line, column)}: {printable(cell)} is a spreadsheet's error; mend its formula"
        )
    if not is_number(cell):
        return plain(cell).strip()
    number = table.number(line, column, cell)
    return str(int(number)) if number.is_integer() and abs(number) < 1e15 else repr(number)
