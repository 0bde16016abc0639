"""Numbers as spreadsheets write them: either decimal mark, grouped thousands, Fortran exponents."""

import math
import re
from collections.abc import Iterable
from typing import Any

from kslib.files.text import plain, printable

_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = re.compile(r"([+-]?[1-9]\d{0,2}([., '’])(?:\d\d\2)*\d{3}(?:\2\d{3})*)((?!\2)[.,]\d*)?")
_BARE = re.compile(r"[+-]?(?:\d+([.,])?\d*|([.,])\d+)(?:[eEdD][+-]?\d+)?")


def differs(shown: Any, value: Any) -> Any:
    """Whether a table shows another number than this one, to five digits. An empty cell does not."""
    return abs(shown - value) > 1e-4 * abs(value)


def parse_number(cell: str, decimal: str | None) -> float:
    """A finite number, or a ValueError that says why not. `decimal` settles cells such as 1,234."""
    text = _unwrapped(cell)
    if not text:
        raise ValueError("the cell is empty; fill it in or remove the row")
    if match := _EITHER_WAY.fullmatch(text):
        if match[1] != decimal:
            whole = text.replace(match[1], "")
            raise ValueError(f"{text} could have decimals or mean {whole}; write {text}0 or {whole}")
    elif match := _GROUPED.fullmatch(text):
        text = match[1].replace(match[2], "") + (match[3] or "")
    if _BARE.fullmatch(text):
        value = float(text.replace(",", ".").lower().replace("d", "e"))
        if math.isfinite(value):
            return value
    raise ValueError(f"'{printable(cell.strip()[:40])}' is not a finite number; mend it or remove the row")


def is_number(cell: str) -> bool:
    text = _unwrapped(cell)
    return bool(_BARE.fullmatch(text) or _GROUPED.fullmatch(text))


def decimal_mark(cells: Iterable[str], default: str) -> str | None:
    """The mark that the unambiguous cells use; None if they use both."""
    marks = set()
    for text in map(_unwrapped, cells):
        if _EITHER_WAY.fullmatch(text):
            continue
        if match := _GROUPED.fullmatch(text):
            marks.add((match[3] or {".": ",", ",": "."}.get(match[2], ""))[:1])
        elif match := _BARE.fullmatch(text):
            marks.add(match[1] or match[2] or "")
    marks.discard("")
    return None if len(marks) > 1 else next(iter(marks), default)


def _unwrapped(cell: str) -> str:
    """Without the spaces, and the ="..." or leading apostrophe by which a spreadsheet marks text."""
    return plain(cell).strip().removeprefix("'").removeprefix('="').strip('"')
