"""A ledger's calls as a table."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from kslib.arrays import Array, Indices
from kslib.calls.ledger.blocks import causes_at
from kslib.calls.ledger.importer import Import, is_old
from kslib.calls.ledger.ledger import Ledger
from kslib.calls.ledger.records import Part, unpack
from kslib.calls.ledger.shelf import JOURNAL_FILE, own_ledger
from kslib.errors import StorageError
from kslib.files.records import read_records
from kslib.models.outputs import ELEMENTS, Lengths, element_names, lengths_of

_ROWS_AT_ONCE = 1000


def read_ledger(place: Path) -> Ledger:
    """Of a folder or a file, as its last command saw it. Nothing is written."""
    files = (place, own_ledger(place), place / JOURNAL_FILE)
    if (path := next(filter(Path.is_file, files), None)) is None:
        raise StorageError(f"{place} holds no {JOURNAL_FILE}: name a folder that `reliab run` wrote")
    commands, ledger = read_records(path, containing=b'{"command":"begun"'), Ledger(path)
    since = [0, *(each.get("since", 0) for each in commands)][-1]
    ledger.load(Import(path.parent, {path: None}) if is_old(path) else read_records(path), since)
    return ledger


def call_rows(place: Path, everything: bool) -> Iterator[list[str | float | None]]:
    """A header, and a row for each call that has a value of g or, with `everything`, for each call.

    A constant that the last command varied has a column. Calls at other values of the rest are left out.
    """
    ledger = read_ledger(place)
    nothing = StorageError(f"{ledger.path} holds no calls with a value; a fast model's are not all stored")
    if not ledger.blocks:
        raise nothing
    last, varied = _last_terms(ledger)
    rows, g, errors = _judged_calls(ledger, last, {n: v for n, v in last.fixed.items() if n not in varied})
    has_g, inputs = last.judge is not None, last.inputs | varied
    outcome = ledger.blocks.outcome(rows)
    errors |= {place: fault.message for place, fault in outcome.faults.items()}
    valued = np.isfinite(g) if has_g else ~np.isin(np.arange(len(rows)), list(outcome.faults))
    if not len(places := np.flatnonzero(valued | everything)):
        raise nothing
    outputs = outcome.outputs
    if has_g and not last.responses and lengths_of(outputs).get("g") is None:  # it is the last column
        outputs.pop("g", None)
    yield [*_titles(inputs, lengths_of(outputs), has_g), *["error"] * everything]
    for some in np.array_split(places, 1 + len(places) // _ROWS_AT_ONCE):
        columns = [ledger.blocks.values(rows[some], inputs), *(part[some] for part in outputs.values())]
        for at, numbers in zip(some.tolist(), np.column_stack(columns + [g[some]] * has_g).tolist(), strict=True):
            yield [*(None if math.isnan(number) else number for number in numbers), *[errors.get(at)] * everything]


def _last_terms(ledger: Ledger) -> tuple[Part, Lengths]:
    """The last part, and the constants of the model that its command has varied."""
    last = ledger.parts[max(ledger.parts)]
    first = max(each["first"] for each in ledger.records["command"] if each.get("first", math.inf) <= last.number)
    parts = [part for part in ledger.parts.values() if part.number >= first]
    return last, {
        name: last.reads[name]
        for name, value in last.fixed.items()
        if any(p.fixed.get(name) != value for p in parts)
    }


def _judged_calls(ledger: Ledger, last: Part, fixed: dict[str, object]) -> tuple[Indices, Array, dict[int, str]]:
    """The latest row at each point, its g by the last limit state, and by place why that gave none."""
    blocks, rows = ledger.blocks, dict[int, int]()
    for start, block in zip(blocks.starts, blocks, strict=False):
        if fixed.items() <= block.part.fixed.items():
            rows.update(zip(block.keys(block.values).tolist(), range(start, start + len(block)), strict=True))
    found, places = np.array(list(rows.values()), np.intp), dict[int, int]()
    for block, at, own in blocks.holding(found):
        places.update(zip(block.keys(block.part.inputs)[own].tolist(), at.tolist(), strict=True))
    g, errors = blocks.judged(found, last.judge), dict[int, str]()
    for block, at, own in blocks.holding(found):
        errors |= causes_at(block.rejections, own, at) if block.part.judge == last.judge else {}
    for record in ledger.records["judged"]:
        if (part := ledger.parts.get(record["judged"])) and (part.judge, part.fixed) == (last.judge, last.fixed):
            at = np.array([places.get(key, -1) for key in unpack(record["keys"], "<u8").tolist()], np.intp)
            g[at[at >= 0]] = unpack(record["g"])[at >= 0]
            errors |= {int(at[row]): cause for row, cause in record["rejections"]}
    return found, g, errors


def _titles(inputs: Lengths, outputs: Lengths, has_g: bool) -> list[str]:
    columns = [title for name, length in inputs.items() for title in element_names(name, length)]
    # Gravity is a likelier input than any other name that we might choose.
    last = "limit_state" if "g" in (*columns, *outputs) else "g"
    stems = {ELEMENTS: "limit_state" if "g[0]" in columns else last}
    titles = [title for name, length in outputs.items() for title in element_names(stems.get(name, name), length)]
    return [*columns, *titles, *[last] * has_g]
