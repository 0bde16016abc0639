"""Numbers as spreadsheets write them: either decimal mark, grouped thousands, Fortran exponents."""

import math
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

from kslib.files.text import plain, printable

MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}
_OTHER = {".": ",", ",": "."}
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = re.compile(r"([+-]?[1-9]\d{0,2}([., '’])(?:\d\d\2)*\d{3}(?:\2\d{3})*)((?!\2)[.,]\d+|(?!\2)\.)?")
_BARE = re.compile(r"[+-]?(?:\d+([.,])?\d*|([.,])\d+)(?:[eEdD][+-]?\d+)?")
_WHOLE = re.compile(r"[+-]?[1-9]\d+")


class Notation(NamedTuple):
    """How a table writes its numbers, which settles cells such as 1,234."""

    decimal: str | None
    """None if that is in doubt."""
    is_certain: bool = False
    """Then the other mark groups thousands, and does nothing else."""


def differs(shown: Any, value: Any) -> Any:
    """Whether a table shows another number than this one, to five digits. An empty cell does not."""
    return abs(shown - value) > 1e-4 * abs(value)


def parse_number(cell: str, decimal: str | None, is_certain: bool = False) -> float:
    """A finite number, or a ValueError that says why not. The other arguments are a `Notation`."""
    text = _unwrapped(cell)
    if not text:
        raise ValueError("the cell is empty; fill it in or remove the row")
    if is_certain and _decimal_mark(text) not in ("", decimal):
        raise ValueError(f"{text} does not have the table's decimal mark, `{decimal}`; mend one of the two")
    if match := _EITHER_WAY.fullmatch(text):
        if match[1] != decimal and not is_certain:
            raise ValueError(both_readings(text))
        text = text if match[1] == decimal else text.replace(match[1], "")
    elif match := _GROUPED.fullmatch(text):
        text = match[1].replace(match[2], "") + (match[3] or "")
    if _BARE.fullmatch(text):
        value = float(text.replace(",", ".").lower().replace("d", "e"))
        if math.isfinite(value):
            return value
    raise ValueError(f"'{printable(cell.strip()[:40])}' is not a finite number; mend it or remove the row")


def both_readings(cell: str) -> str:
    text = _unwrapped(cell)
    point, comma = (f"{parse_number(text, mark, True):g}" for mark in ".,")
    return (
        f"{text} is {point} with `decimal: point`, and {comma} with `decimal: comma`. Say which: "
        "beside the file's name in a spec, or in a first line of the table, as in `# decimal: point`"
    )


def is_number(cell: str) -> bool:
    text = _unwrapped(cell)
    return bool(_BARE.fullmatch(text) or _GROUPED.fullmatch(text))


def is_ambiguous(cell: str) -> bool:
    return _EITHER_WAY.fullmatch(_unwrapped(cell)) is not None


def shown_notation(cells: Iterable[str]) -> Notation | None:
    """What the unambiguous cells show, if anything."""
    texts = set(map(_unwrapped, cells))
    marks = set(map(_decimal_mark, texts)) - {""}
    if len(marks) != 1:
        return Notation(None) if marks else None
    mark = marks.pop()
    return Notation(mark, any(_OTHER[mark] in text and _decimal_mark(text) for text in texts))


def count_against(mark: str, cells: Iterable[str]) -> int:
    """How many show the other decimal mark."""
    return sum(_decimal_mark(_unwrapped(cell)) == _OTHER[mark] for cell in cells)


def whole_over_ambiguous(column: list[str]) -> float:
    """The largest number such as 950 over the largest such as 1.020, read as a decimal. 0 if either is absent."""
    small = [abs(float(_unwrapped(cell).replace(",", "."))) for cell in column if is_ambiguous(cell)]
    whole = [abs(float(text)) for text in map(_unwrapped, column) if _WHOLE.fullmatch(text)]
    return max(whole, default=0) / max(small) if small else 0


def _decimal_mark(text: str) -> str:
    """Empty if the text proves none."""
    if _EITHER_WAY.fullmatch(text):
        return ""
    if match := _GROUPED.fullmatch(text):
        return (match[3] or _OTHER.get(match[2], ""))[:1]
    return (match[1] or match[2] or "") if (match := _BARE.fullmatch(text)) else ""


def _unwrapped(cell: str) -> str:
    """Without the spaces, and the ="..." or leading apostrophe by which a spreadsheet marks text."""
    return plain(cell).strip().removeprefix("'").removeprefix('="').strip('"')
