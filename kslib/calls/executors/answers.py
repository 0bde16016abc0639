"""Reading back a table of pending calls, after it has been through a spreadsheet."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from kslib.arrays import Array
from kslib.calls.executors.pending import MOST_ROWS, PENDING_FILES, archive, rounds_in, tables_in, tables_read
from kslib.calls.ledger.blocks import Block
from kslib.calls.ledger.ledger import Ledger
from kslib.calls.ledger.records import keys_of, split
from kslib.errors import CallsPending, ModelError, SpecError
from kslib.files.headers import Row
from kslib.files.numerals import differs
from kslib.files.records import Record
from kslib.files.summaries import without_labelled
from kslib.files.tables import Table
from kslib.files.text import plain
from kslib.models.fingerprints import digest_of

FAILED = "failed"
_SECONDS_BY_HAND = 60.0  # of a call: it is always worth storing, and syncing
_ROUNDING = 0.1  # standard deviations


Filled = dict[str, tuple[int, list[float] | None]]
"""By each point's number, its row and its outputs; None where the call failed."""


def take_in_answers(ledger: Ledger, home: Path, tolerant: bool, note: Callable[[str], None]) -> dict[str, set[int]]:
    """Store the rows that are filled in or corrected. Returns by folder the points of an unfinished table."""
    listed = {}
    for folder in dict.fromkeys(each["folder"] for each in ledger.records["asked"]):
        for layout, points in (forms := rounds_in(ledger, folder)):
            files = tables_in(home / folder) if layout is forms[-1][0] else []
            listed[folder] = _take_in(ledger, home, layout, points, files, tolerant, note)
        if listed[folder] and not ledger.parts[layout["by"]].question:  # no question would ask for those again
            lacking = " and ".join(layout["responses"])
            raise CallsPending(
                f"{files[0]} still lacks {lacking} in some rows. Fill them in or remove them, "
                "and run the same command again."
            )
    return listed


def _take_in(
    ledger: Ledger,
    home: Path,
    layout: Record,
    points: dict[int, Array],
    files: list[Path],
    tolerant: bool,
    note: Callable[[str], None],
) -> set[int]:
    """From the pending `files`, and from the tables of these `points` that have been edited since."""
    tables = tables_read(ledger, layout["folder"])
    edited = [
        home / name
        for name, record in tables.items()
        if Path(name).name not in PENDING_FILES
        and digest_of(home / name) not in (record["digest"], None)
        and set(map(int, record["cells"])) <= points.keys()
        and (record["cells"] or files)
    ]
    answers, listed, filled = dict[int, list[float] | None](), set[int](), dict[Path, Filled]()
    for file in (*edited, *files):
        before = tables[_name(file, home)]["cells"] if file in edited else {}
        for row, number, outputs in _rows(file, layout, points):
            place = f"{file}: row {row}"
            listed |= {number} if file in files else set()
            if outputs is not None and np.isnan(outputs).any():
                continue
            filled.setdefault(file, {})[str(number)] = row, outputs
            if str(number) in before and _is_as_before(outputs, before[str(number)][1]):
                continue
            if outputs is None and not tolerant:
                raise ModelError(f"{place} has failed. To count such calls, set `on_error: failure` or `safe`.")
            if answers.setdefault(number, outputs) != outputs:
                raise SpecError(f"{place} gives other outputs for point {number} than a row before; keep one")
    if stored := _store(ledger, layout, points, answers):
        note(f"stored {stored:,} call{'s' * (stored > 1)} from {' and '.join(file.name for file in filled)}")
    is_finished = listed <= answers.keys()
    for file in (*edited, *files):
        kept = archive(file) if is_finished and file in files else file
        ledger.append({"cells": filled.get(file, {}), "table": _name(kept, home), "digest": digest_of(kept)})
    return set() if is_finished else listed


def _name(file: Path, folder: Path) -> str:
    return file.relative_to(folder).as_posix()


def _is_as_before(outputs: list[float] | None, before: list[float] | None) -> bool:
    """A spreadsheet that saves one correction rounds the other rows."""
    return outputs == before or bool(outputs and before and np.allclose(outputs, before, rtol=1e-6, atol=0))


def _rows(path: Path, layout: Record, points: dict[int, Array]) -> Iterator[tuple[int, int, list[float] | None]]:
    """Each row's line, its point's number, and its outputs: NaN where empty, and None where the call failed."""
    names, responses = list(layout["spreads"]), layout["responses"]
    table = Table(path, [*names, *responses])
    found = table.columns([*names, *responses])
    inputs, outputs = found[: len(names)], found[len(names) :]
    label = table.find(layout["title"], {*names, *responses})
    constants = {table.find(name, {*names, *responses}): value for name, value in layout["constants"].items()}
    read = [column in layout["spreads"] for column in layout["columns"]]
    numbers, asked = list(points), np.array(list(points.values()))[:, read]
    spreads = np.array(list(layout["spreads"].values()))
    every = (row for block in table.row_blocks(found) for row in block)
    rows = list(without_labelled(every, [], inputs if label is None else [label]))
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
        yield row[0], numbers[index], None if failed else table.numbers([row], outputs, outputs)[0].tolist()


def _nearest(asked: Array, x: Array, spreads: Array) -> int:
    return int((np.abs(asked - x) / spreads).max(axis=1).argmin())


def _has_any(row: Row, columns: list[int]) -> bool:
    return any(plain(row[1][column]).strip() for column in columns)


def _stated_number(table: Table, row: Row, column: int | None) -> int:
    """0, which no point has, where the row states none."""
    return 0 if column is None else int(np.nan_to_num(table.numbers([row], [column], [column])[0, 0]))


def _store(ledger: Ledger, layout: Record, points: dict[int, Array], answers: dict[int, list[float] | None]) -> int:
    """Those that are new, or corrected, as a further part of the question that asked for them."""
    part, lengths = ledger.parts[layout["by"]], dict.fromkeys(layout["responses"])
    known = {
        key: None if row in block.faults else [float(block.outputs[name][row]) for name in lengths]
        for block in ledger.blocks * bool(answers)
        for row, key in enumerate(block.keys(block.values).tolist())
        if row not in block.faults or block.part.number >= ledger.retried_before
    }
    rows, faults = list[list[float]](), dict[int, str]()
    for number, outputs in sorted(answers.items()):
        values = split(points[number][None], part.inputs) | part.fixed
        if known.get(int(keys_of(values, values)[0]), ()) != outputs:
            faults |= {len(rows): "marked as failed by hand"} if outputs is None else {}
            rows.append([number, *points[number], *(outputs or [np.nan] * len(lengths)), np.nan])
    if rows:
        block = Block(ledger.begin(replace(part, tolerant=True)), lengths, np.array(rows), faults, {})
        ledger.store(block, _SECONDS_BY_HAND * len(rows))
        ledger.blocks.add(block)
    return len(rows)
