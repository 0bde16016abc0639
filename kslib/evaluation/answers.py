"""Reading back a table of pending calls, after it has been through a spreadsheet."""

from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path

import numpy as np

from kslib.arrays import Array
from kslib.errors import ModelError, SpecError
from kslib.evaluation.journal_contents import JOURNAL_FILE, Contents, key_of, read_journal
from kslib.evaluation.journal_records import encode
from kslib.evaluation.pending import MOST_ROWS, archive, asked_points, tables_in
from kslib.files.headers import Row
from kslib.files.numerals import differs
from kslib.files.records import Record, RecordFile
from kslib.files.summaries import without_labelled
from kslib.files.tables import Table
from kslib.files.text import plain

FAILED = "failed"
_ROUNDING = 0.1  # standard deviations


def take_in_answers(folder: Path, tolerant: bool, note: Callable[[str], None]) -> set[int]:
    """Store the rows that are filled in. Returns the numbers of the points in a table that has empty rows left."""
    files = tables_in(folder)
    if not files or not (folder / JOURNAL_FILE).is_file():
        return set()
    contents = read_journal(folder / JOURNAL_FILE)
    if not contents.asked or (layout := contents.asked[-1])["columns"] != contents.columns:
        return set()
    points, answers, listed = asked_points(contents.asked, contents.columns), dict[int, Array | None](), set[int]()
    for file in files:
        for place, number, outputs in _rows(file, layout, points):
            listed.add(number)
            if outputs is None and not tolerant:
                raise ModelError(f"{place} has failed. To count such calls, set `on_error: failure` or `safe`.")
            filled = outputs is None or not np.isnan(outputs).any()
            if filled and not np.array_equal(answers.setdefault(number, outputs), outputs):  # type: ignore[arg-type]
                raise SpecError(f"{place} gives other outputs for point {number} than a row before; keep one")
    if stored := _store(folder / JOURNAL_FILE, contents, points, answers):
        note(f"stored {stored:,} call{'s' * (stored > 1)} from {' and '.join(file.name for file in files)}")
    if listed - answers.keys():
        return listed
    for file in files:
        archive(file)
    return set()


def _rows(path: Path, layout: Record, points: dict[int, Array]) -> Iterator[tuple[str, int, Array | None]]:
    """Each row's place, its point's number, and its outputs: NaN where empty, and None where the call failed."""
    names, responses = list(layout["spreads"]), layout["responses"]
    table = Table(path, [*names, *responses])
    found = table.columns([*names, *responses])
    inputs, outputs = found[: len(names)], found[len(names) :]
    label = table.find(layout["title"], {*names, *responses})
    constants = {table.find(name, {*names, *responses}): value for name, value in layout["constants"].items()}
    read = [column in layout["spreads"] for column in layout["columns"]]
    numbers, asked = list(points), np.array(list(points.values()))[:, read]
    spreads = np.array(list(layout["spreads"].values()))
    rows = list(without_labelled((row for block in table.row_blocks(found) for row in block), []))
    if len(rows) > 2 * MOST_ROWS:
        raise SpecError(f"{path} has more rows than were asked for; give other runs with --data")
    for row in (row for row in rows if _has_any(row, found)):
        number = _stated_number(table, row, label)
        by_number = number in points and not _has_any(row, inputs)
        x = asked[numbers.index(number)] if by_number else table.numbers([row], inputs)[0]
        index = numbers.index(number) if number in points else _nearest(asked, x, spreads)
        misses = np.abs(asked[index] - x) / spreads
        if misses[worst := int(misses.argmax())] > _ROUNDING:
            raise SpecError(
                f"{table.place(row[0], inputs[worst])}: {x[worst]:.10g} is not the {asked[index, worst]:.10g} that "
                f"was asked for at point {numbers[index]}. Keep each row together, and show more digits; "
                "runs at points of your own go into --data"
            )
        for column, value in constants.items():
            if column is not None and differs(table.numbers([row], [column], [column])[0, 0], value):
                raise SpecError(
                    f"{table.place(row[0], column)}: the run was asked for with {value:.10g} here; "
                    "if it was made so, show more digits"
                )
        failed = any(plain(row[1][column]).strip().lower() == FAILED for column in outputs)
        yield f"{path}: row {row[0]}", numbers[index], None if failed else table.numbers([row], outputs, outputs)[0]


def _nearest(asked: Array, x: Array, spreads: Array) -> int:
    return int((np.abs(asked - x) / spreads).max(axis=1).argmin())


def _has_any(row: Row, columns: list[int]) -> bool:
    return any(plain(row[1][column]).strip() for column in columns)


def _stated_number(table: Table, row: Row, column: int | None) -> int:
    """0, which no point has, where the row states none."""
    return 0 if column is None else int(np.nan_to_num(table.numbers([row], [column], [column])[0, 0]))


def _store(path: Path, contents: Contents, points: dict[int, Array], answers: dict[int, Array | None]) -> int:
    """Those that are new, or corrected. They belong to the run that asked for them, so no header comes first."""
    responses, rows, faults = contents.asked[-1]["responses"], list[list[float]](), dict[int, str]()
    for number, outputs in answers.items():
        call = contents.calls.get(key_of(points[number]))
        known = call and (None if call.fault else [call.outputs[name] for name in responses])
        if call is None or known != (None if outputs is None else outputs.tolist()):
            faults |= {len(rows): "marked as failed by hand"} if outputs is None else {}
            rows.append([*points[number], *([np.nan] * len(responses) if outputs is None else outputs), np.nan])
    if rows:
        with closing(RecordFile(path)) as file:
            file.append(encode(np.array(rows), dict.fromkeys(responses), 0.0, faults, {}), sync=True)
    return len(rows)
