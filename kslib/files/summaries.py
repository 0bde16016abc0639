"""The totals and means that a spreadsheet keeps among its rows, and that are no observations."""

import re
from collections.abc import Iterable, Iterator

import numpy as np

from kslib.arrays import Array, Mask
from kslib.files.headers import Row

_LABEL = re.compile(
    r"(grand |sub-? ?)?(totals?|totale|totaal|sum|summe|somme|suma|gesamt|mean|average|avg|mittelwert|moyenne"
    r"|median|min(imum)?|max(imum)?|std?\.? ?(dev)?|sd|standard deviation|variance|co?v|count|n|σ)\.? ?[:=]?"
)
_MOST_AT_THE_END = 12
_MANY_ROWS = 8
_ROUNDING = 2e-3


def without_labelled(rows: Iterable[Row], left_out: list[int]) -> Iterator[Row]:
    """Those at the end that bear such a label are `left_out`, unless rows above bear one in that column too."""
    held: list[Row] = []
    ordinary: set[int] = set()
    for place, row in enumerate(rows):
        labelled = {i for i, cell in enumerate(row[1]) if cell[:1] > "9" and _is_label(cell)}
        if place and labelled - ordinary and len(held) < _MOST_AT_THE_END:
            held.append(row)
            continue
        ordinary |= labelled
        yield from held
        yield row
        held = []
    left_out += [line for line, _ in held]


def _is_label(cell: str) -> bool:
    return _LABEL.fullmatch(cell.strip().lower()) is not None


def sums_among(numbers: Array) -> Mask:
    """The rows that are the sum of all above them, or of those since the last such row, whatever their label."""
    found = np.zeros(len(numbers), dtype=bool)
    with np.errstate(over="ignore", invalid="ignore"):
        start, earlier = 0, np.zeros(numbers.shape[1])
        while start < len(numbers):
            part = numbers[start:]
            sums, largest = np.cumsum(part, axis=0) - part, np.maximum.accumulate(np.abs(part), axis=0)
            # One number, or a few rows of a regular grid, can add up by chance.
            outsized = (np.abs(part) > 2 * np.roll(largest, 1, axis=0)).any(axis=1)
            telling = outsized | ((np.arange(len(part)) >= _MANY_ROWS) & (part.shape[1] > 2) & part.all(axis=1))
            matches = telling & (_agree(part, sums) | _agree(part, earlier + sums))
            matches[0] = start > 0 and _agree(part[:1], earlier)[0]
            if not matches.any():
                break
            row = int(matches.argmax())
            found[start + row], start, earlier = True, start + row + 1, earlier + sums[row]
    return found


def _agree(rows: Array, sums: Array) -> Mask:
    return np.asarray(np.isclose(rows, sums, rtol=_ROUNDING, atol=0).all(axis=1))
