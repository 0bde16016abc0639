"""Where a table's header is, which delimiter it has, and which names its titles stand for."""

import csv
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from kslib.files.numerals import is_number
from kslib.files.text import plain

HEADER_LINES = 50
_DELIMITERS = (";", "\t", "|", ",", " ")
_WITH_UNIT = re.compile(
    r"(\w+(?:\.[^\W\d]\w*)*(?:\[\d+\])?)(?:\s*\[(?!\d+\]).*\]|\s+\[1\]|\s*\((?!\d+\)).*\)|(?: /|,| in) .+)",
    re.DOTALL,
)

Row = tuple[int, list[str]]
"""A line number and the cells that end on that line."""


class Header(NamedTuple):
    score: tuple[int, ...]
    delimiter: str
    line: int
    titles: list[str]


def find_header(lines: list[str], names: Sequence[str]) -> Header:
    """The row that holds most of `names`; with none, the last row before the numbers begin, which may be absent."""
    wanted = {name.lower() for name in names}
    best = Header((0,), ",", 0, [])
    for delimiter in _DELIMITERS:
        try:
            filled = ((line, titles_of(cells)) for line, cells in split_rows(lines, delimiter) if any(cells))
            rows = [row for row in itertools.islice(filled, HEADER_LINES) if row[1]]
        except csv.Error:
            continue
        for index, (line, titles) in enumerate(rows):
            if wanted:
                below = rows[index + 1][1] if index + 1 < len(rows) else []
                found = {name.lower() for title in titles for name in (title, without_unit(title))}
                score: tuple[int, ...] = (
                    len(wanted & found),
                    any(map(is_number, below)),
                    len(below) == len(titles),
                )
            elif all(map(is_number, titles)):
                score = (1, len(titles) > 1, -line)
                line, titles = line - 1, [str(column + 1) for column in range(len(titles))]
                if index and len(rows[index - 1][1]) == len(titles):
                    line, titles = rows[index - 1]
                    if any(map(is_number, titles)):  # not a header, but a first row with a bad cell
                        line, titles = line - 1, [str(column + 1) for column in range(len(titles))]
            else:
                continue
            if score > best.score:
                best = Header(score, delimiter, line, titles)
    return best


def without_unit(title: str) -> str:
    """`fy` of `fy [MPa]`, `fy (MPa)`, `fy / MPa`, `fy, MPa` and `fy in MPa`. `P[2]` is an element."""
    match = _WITH_UNIT.fullmatch(title)
    return match[1] if match else title


def split_rows(lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    if delimiter == " ":
        lines = (line.strip() for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    return ((reader.line_num, cells) for cells in reader)


def titles_of(cells: list[str]) -> list[str]:
    titles = [re.sub(r"^#\s*(?=.)", "", plain(cell).strip()) for cell in cells]
    while titles and not titles[-1]:
        titles.pop()
    return titles
