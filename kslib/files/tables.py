"""CSV files: read as spreadsheets save them, and written so that a spreadsheet runs nothing in them."""

import csv
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TextIO

import numpy as np

from kslib.arrays import Array
from kslib.errors import SpecError
from kslib.files.numerals import decimal_mark, is_number, parse_number
from kslib.files.text import plain, printable, read_lines

_DELIMITERS = (";", "\t", "|", ",", " ")
_HEADER_LINES = 50
_BLOCK_CELLS = 100_000

Row = tuple[int, list[str]]
"""A line number and the cells that end on that line."""


class Table:
    """A file's rows below its header, read once and a block at a time.

    The header is the row that holds most of `names`; rows above it are titles. With no names, it is the
    last row before the numbers begin, and may be absent.
    """

    def __init__(self, path: Path | str, names: Sequence[str] = ()) -> None:
        self.path = path
        lines = read_lines(path)
        head = list(itertools.islice(lines, _HEADER_LINES * 20))
        self._delimiter, header_line, self.header = _find_header(head, names)
        if not self.header:
            has_text = not names and len(head) > 1
            cause = "no row holds only numbers; name the columns to read" if has_text else "the file holds no table"
            raise SpecError(f"{path}: {cause}")
        rows = self._split(itertools.chain(head, lines))
        self._rows = (row for row in rows if row[0] > header_line and self._holds_data(row[1]))

    def find(self, name: str, others: Sequence[str] = ()) -> int | None:
        """The column of that name. Letter case is free, unless that would take a column of the `others`."""
        found = [i for i, title in enumerate(self.header) if title == name] or [
            i for i, title in enumerate(self.header) if title.lower() == name.lower() and title not in others
        ]
        if len(found) > 1:
            raise SpecError(f"{self.path}: {len(found)} columns are called {name}; keep one")
        return found[0] if found else None

    def columns(self, names: Sequence[str]) -> list[int]:
        found = {name: self.find(name, names) for name in names}
        if missing := [name for name, column in found.items() if column is None]:
            present = list_names(self.header)
            raise SpecError(f"{self.path}: no column is called {list_names(missing)}; the header has {present}")
        return [column for column in found.values() if column is not None]

    def blocks(self, columns: Sequence[int]) -> Iterator[tuple[list[Row], Array]]:
        """The rows, and the numbers in the given columns."""
        width, size = len(self.header), max(_BLOCK_CELLS // len(self.header), 1)
        rows = list(itertools.islice(self._rows, size))
        if not rows:
            raise SpecError(f"{self.path}: there are no rows below the header")
        sample = (cells[i] for _, cells in rows[: 1 + size // 10] for i in columns if i < len(cells))
        decimal = decimal_mark(sample, "," if self._delimiter == ";" else ".")
        while rows:
            for line, cells in rows:
                if len(cells) != width:
                    self._fit_to_header(line, cells)
            yield rows, self._numbers(rows, columns, decimal)
            rows = list(itertools.islice(self._rows, size))

    def read(self, columns: Sequence[int]) -> Array:
        return np.vstack([numbers for _, numbers in self.blocks(columns)])

    def place(self, line: int, column: int) -> str:
        return f"{self.path}: row {line}, column {printable(self.header[column])}"

    def _split(self, lines: Iterable[str]) -> Iterator[Row]:
        line = 0
        try:
            for line, cells in _rows(lines, self._delimiter):
                yield line, cells
        except csv.Error:
            raise SpecError(f"{self.path}: after row {line}, a quotation mark is never closed") from None

    def _holds_data(self, cells: list[str]) -> bool:
        """False for an empty row, a comment, and the header repeated where two files were joined."""
        first = plain(cells[0]).strip() if cells else ""
        if first == self.header[0] and _titles(cells) == self.header:
            return False
        return not first.startswith("# ") and bool(first or plain("".join(cells)).strip())

    def _fit_to_header(self, line: int, cells: list[str]) -> None:
        width = len(self.header)
        if "".join(cells[width:]).strip():
            hint = "; with decimal commas, separate the cells by semicolons" if self._delimiter == "," else ""
            raise SpecError(f"{self.path}: row {line} has {len(cells)} cells, the header {width}{hint}")
        cells[:] = cells[:width] + [""] * (width - len(cells))

    def _numbers(self, rows: list[Row], columns: Sequence[int], decimal: str | None) -> Array:
        if decimal == ".":
            try:
                numbers = np.array([[float(cells[i]) for i in columns] for _, cells in rows])
                if np.isfinite(numbers).all():
                    return numbers
            except ValueError:
                pass  # the slow way reads more forms, or names the cell
        numbers = np.empty((len(rows), len(columns)))
        for (row, (line, cells)), (place, column) in itertools.product(enumerate(rows), enumerate(columns)):
            try:
                numbers[row, place] = parse_number(cells[column], decimal)
            except ValueError as error:
                raise SpecError(f"{self.place(line, column)}: {error}") from None
        return numbers


def write_rows(stream: TextIO, rows: Iterable[Iterable[object]]) -> None:
    """Floats keep every digit, and None is an empty cell."""
    csv.writer(stream, lineterminator="\n").writerows(
        [_as_text(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
    )


def list_names(names: Sequence[str]) -> str:
    shown = ", ".join(printable(name[:40]) for name in names[:12])
    return shown + (f" and {len(names) - 12} more" if len(names) > 12 else "")


def _as_text(cell: str) -> str:
    formula = cell.lstrip().startswith(("=", "+", "-", "@")) and not is_number(cell)
    return "'" * formula + (cell if cell.isprintable() else printable(cell))


def _rows(lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    if delimiter == " ":
        lines = (line.strip() for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    return ((reader.line_num, cells) for cells in reader)


def _titles(cells: list[str]) -> list[str]:
    titles = [re.sub(r"^#\s*(?=.)", "", plain(cell).strip()) for cell in cells]
    while titles and not titles[-1]:
        titles.pop()
    return titles


def _find_header(lines: list[str], names: Sequence[str]) -> tuple[str, int, list[str]]:
    """The delimiter, the header's line and its titles."""
    wanted = {name.lower() for name in names}
    best: tuple[tuple[int, ...], str, int, list[str]] = ((0,), ",", 0, [])
    for delimiter in _DELIMITERS:
        try:
            filled = ((line, _titles(cells)) for line, cells in _rows(lines, delimiter) if any(cells))
            rows = [row for row in itertools.islice(filled, _HEADER_LINES) if row[1]]
        except csv.Error:
            continue
        for index, (line, titles) in enumerate(rows):
            if wanted:
                below = rows[index + 1][1] if index + 1 < len(rows) else []
                matches = len(wanted.intersection(map(str.lower, titles)))
                score: tuple[int, ...] = (matches, any(map(is_number, below)), len(below) == len(titles))
            elif all(map(is_number, titles)):
                score = (1, len(titles) > 1, -line)
                line, titles = line - 1, [str(column + 1) for column in range(len(titles))]
                if index and len(rows[index - 1][1]) == len(titles):
                    line, titles = rows[index - 1]
                    if any(map(is_number, titles)):  # not a header, but a first row with a bad cell
                        line, titles = line - 1, [str(column + 1) for column in range(len(titles))]
            else:
                continue
            if score > best[0]:
                best = (score, delimiter, line, titles)
    return best[1:]
