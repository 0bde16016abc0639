"""A journal's calls as a table."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from kslib.calls.ledger.journal_contents import JOURNAL_FILE, SEVERAL, read_journal
from kslib.calls.ledger.journal_records import StoredCall
from kslib.errors import StorageError
from kslib.models.outputs import ELEMENTS, Lengths, element_names


def call_rows(place: Path, everything: bool) -> Iterator[list[str | float | None]]:
    """A header, and a row for each call that has a value of g or, with `everything`, for each call."""
    path = place if place.is_file() else place / JOURNAL_FILE
    if not path.is_file():
        raise StorageError(f"{place} holds no {JOURNAL_FILE}: name a folder that `reliab run` wrote")
    contents = read_journal(path)
    has_g = contents.limit_state != SEVERAL
    calls = [
        call
        for call in contents.calls.values()
        if everything or (math.isfinite(call.g) if has_g else not call.fault)
    ]
    if not calls:
        raise StorageError(f"{path} holds no calls with a value; a fast model's are not all stored")
    lengths = _longest(calls)
    if has_g and not contents.responses and lengths.get("g") is None:  # it is the last column
        lengths.pop("g", None)
    # Gravity is a likelier input than any other name that we might choose.
    last = "limit_state" if "g" in (*contents.columns, *lengths) else "g"
    stems = {ELEMENTS: "limit_state" if "g[0]" in contents.columns else last}
    titles = [title for name, length in lengths.items() for title in element_names(stems.get(name, name), length)]
    yield [*contents.columns, *titles, *[last] * has_g, *["error"] * everything]
    for call in calls:
        numbers = call.x.tolist()
        for name, length in lengths.items():
            value = call.outputs.get(name, math.nan)
            elements = value.tolist() if isinstance(value, np.ndarray) else [value]
            numbers += elements + [math.nan] * ((length or 1) - len(elements))
        numbers, error = numbers + [call.g] * has_g, call.fault or call.rejection
        yield [*(None if math.isnan(number) else number for number in numbers), *[error] * everything]


def _longest(calls: list[StoredCall]) -> Lengths:
    """A call whose lengths differed has stopped its run, but is listed too."""
    lengths: Lengths = {}
    for call in {call.lengths: call for call in calls}.values():
        stored = dict(call.lengths)
        for name in call.outputs:
            lengths[name] = max(lengths.get(name) or 0, stored[name] or 0) or None
    return lengths
