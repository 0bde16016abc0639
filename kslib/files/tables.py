"""The one table reader: CSV files as spreadsheets save them, and workbooks."""

import csv
import io
import itertools
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import TextIO

import numpy as np

from kslib.arrays import Array
from kslib.errors import SpecError
from kslib.files.headers import HEADER_LINES, Row, find_header, split_rows, titles_of, without_unit
from kslib.files.numerals import decimal_mark, is_number, parse_number
from kslib.files.summaries import sums_among, without_labelled
from kslib.files.text import SavedLines, as_read, plain, printable
from kslib.files.workbooks import is_workbook, read_sheets
from kslib.files.writing import write_atomically

_BLOCK_CELLS = 100_000
_NO_UNIT = re.compile(r"^(?!1/)\d|[\s<>~≈]\d+[.,]?\d|^(nan|inf|n/?a|#\w.*)$")


class Table:
    """A file's rows below its header, read once and a block at a time.

    The header is the row that holds most of `names`, and rows above it are titles. Of a workbook, the first
    sheet with such a row is read. With `keep_saved`, `saved` holds each line as it is in the file.
    A first row without numbers is one of units, unless the table `has_text`.
    """

    def __init__(
        self, path: Path | str, names: Sequence[str] = (), keep_saved: bool = False, has_text: bool = False
    ) -> None:
        self._may_have_units = not has_text
        self.path, self.file, self.saved = path, SavedLines(path), dict[int, str]()
        sheets = read_sheets(path) if is_workbook(path) else [iter(self.file)]
        heads = [list(itertools.islice(sheet, HEADER_LINES * 20)) for sheet in sheets]
        headers = [find_header([as_read(line, path) for line in head], names) for head in heads]
        best = max(range(len(sheets)), key=lambda sheet: headers[sheet].score[:2], default=None)
        if best is None or not headers[best].titles:
            has_rows = not names and any(len(head) > 1 for head in heads)
            cause = "no row holds only numbers; name the columns to read" if has_rows else "the file holds no table"
            raise SpecError(f"{path}: {cause}")
        _, self.delimiter, self.header_line, self.header = headers[best]
        self.decimal: str | None = "," if self.delimiter == ";" else "."
        self.left_out: list[int] = []
        """The lines of totals and means that `observations` has met."""
        self._rows = self._data_rows(self._read(itertools.chain(heads[best], sheets[best]), keep_saved))

    def find(self, name: str, others: Collection[str] = ()) -> int | None:
        """The column of that name. A unit and letter case are free, unless that takes a column of the `others`."""
        near = self._by_name.get(name.lower(), [])
        found = (
            [i for i in near if self.header[i] == name]
            or [i for i in near if without_unit(self.header[i]) == name]
            or [i for i in near if self.header[i] not in others and without_unit(self.header[i]) not in others]
        )
        if len(found) > 1:
            raise SpecError(f"{self.path}: {len(found)} columns are called {name}; keep one")
        return found[0] if found else None

    def columns(self, names: Sequence[str]) -> list[int]:
        others = set(names)
        found = {name: self.find(name, others) for name in names}
        if missing := [name for name, column in found.items() if column is None]:
            present = list_names(self.header)
            raise SpecError(f"{self.path}: no column is called {list_names(missing)}; the header has {present}")
        return [column for column in found.values() if column is not None]

    def row_blocks(self, columns: Sequence[int]) -> Iterator[list[Row]]:
        """Rows as wide as the header. The `columns` hold numbers, and decide the decimal mark."""
        width, size = len(self.header), max(_BLOCK_CELLS // len(self.header), 1)
        rows = list(itertools.islice(self._rows, size))
        if not rows:
            raise SpecError(f"{self.path}: there are no rows below the header")
        sample = (cells[i] for _, cells in rows[: 1 + size // 10] for i in columns if i < len(cells))
        self.decimal = decimal_mark(sample, self.decimal or ".")
        while rows:
            for line, cells in rows:
                if len(cells) != width:
                    self._fit_to_header(line, cells)
            yield rows
            rows = list(itertools.islice(self._rows, size))

    def blocks(self, columns: Sequence[int], optional: Collection[int] = ()) -> Iterator[tuple[list[Row], Array]]:
        """The rows, and the numbers in the given columns. An empty cell of an `optional` one is NaN."""
        return ((rows, self.numbers(rows, columns, optional)) for rows in self.row_blocks(columns))

    def observations(
        self, columns: Sequence[int], most: int, optional: Collection[int] = ()
    ) -> tuple[list[int], Array]:
        """The line and the numbers of each row, but for totals and means."""
        self._rows = without_labelled(self._rows, self.left_out)
        lines, blocks = list[int](), []
        for rows, numbers in self.blocks(columns, optional):
            lines += [line for line, _ in rows]
            blocks.append(numbers)
            if len(lines) > most:
                raise SpecError(f"{self.path} has more rows than the limit of {most:,} for this use")
        numbers = np.vstack(blocks)
        sums = sums_among(np.nan_to_num(numbers))
        self.left_out = sorted([*self.left_out, *itertools.compress(lines, sums)])
        return list(itertools.compress(lines, ~sums)), numbers[~sums]

    @property
    def notes(self) -> list[str]:
        rows = f"row{'s' * (len(self.left_out) > 1)} {list_names(list(map(str, self.left_out)))}"
        return [f"{self.path}: a total or another summary is left out, in {rows}."] if self.left_out else []

    def place(self, line: int, column: int) -> str:
        return f"{self.path}: row {line}, column {printable(self.header[column])}"

    def numbers(self, rows: list[Row], columns: Sequence[int], optional: Collection[int] = ()) -> Array:
        if self.decimal == ".":
            try:
                numbers = np.array([[float(cells[i]) for i in columns] for _, cells in rows])
                if np.isfinite(numbers).all():
                    return numbers
            except ValueError:
                pass  # the slow way reads more forms, or names the cell
        numbers = np.full((len(rows), len(columns)), np.nan)
        for (row, (line, cells)), (place, column) in itertools.product(enumerate(rows), enumerate(columns)):
            try:
                if column not in optional or plain(cells[column]).strip():
                    numbers[row, place] = parse_number(cells[column], self.decimal)
            except ValueError as error:
                raise SpecError(f"{self.place(line, column)}: {error}") from None
        return numbers

    @cached_property
    def _by_name(self) -> dict[str, list[int]]:
        columns = defaultdict(list)
        for column, title in enumerate(self.header):
            for name in {title.lower(), without_unit(title).lower()}:
                columns[name].append(column)
        return columns

    def _read(self, lines: Iterable[str], keep_saved: bool) -> Iterator[str]:
        for number, line in enumerate(lines, 1):
            if keep_saved:
                self.saved[number] = line
            yield as_read(line, self.path)

    def _data_rows(self, lines: Iterable[str]) -> Iterator[Row]:
        line, first = 0, self._may_have_units
        try:
            for line, cells in split_rows(lines, self.delimiter):
                if line > self.header_line and self._holds_data(cells):
                    if not (first and holds_units(cells)):
                        yield line, cells
                    first = False
        except csv.Error:
            raise SpecError(f"{self.path}: after row {line}, a quotation mark is never closed") from None

    def _holds_data(self, cells: list[str]) -> bool:
        """False for an empty row, a comment, and the header repeated where two files were joined."""
        first = plain(cells[0]).strip() if cells else ""
        if first == self.header[0] and titles_of(cells) == self.header:
            return False
        return not first.startswith("# ") and bool(first or plain("".join(cells)).strip())

    def _fit_to_header(self, line: int, cells: list[str]) -> None:
        width = len(self.header)
        if "".join(cells[width:]).strip():
            hint = "; with decimal commas, separate the cells by semicolons" if self.delimiter == "," else ""
            raise SpecError(f"{self.path}: row {line} has {len(cells)} cells, the header {width}{hint}")
        cells[:] = cells[:width] + [""] * (width - len(cells))


def write_rows(stream: TextIO, rows: Iterable[Iterable[object]]) -> None:
    """Floats keep every digit, None is an empty cell, and a spreadsheet runs nothing in a text."""
    csv.writer(stream, lineterminator="\n").writerows(
        ["'" * is_formula(cell) + printable(cell) if isinstance(cell, str) else cell for cell in row]
        for row in rows
    )


def write_table(path: Path, rows: Iterable[Iterable[object]]) -> None:
    write_rows(text := io.StringIO(), rows)
    # Without the mark, Excel would take a Greek name for two Latin letters.
    write_atomically(path, text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig"))


def list_names(names: Sequence[str]) -> str:
    shown = ", ".join(printable(name[:40]) for name in names[:12])
    return shown + (f" and {len(names) - 12} more" if len(names) > 12 else "")


def is_formula(cell: str) -> bool:
    return cell.lstrip().startswith(("=", "+", "-", "@")) and not is_number(cell)


def holds_units(cells: list[str]) -> bool:
    """As the row below a header may: no cell holds a number, or stands for one that is missing."""
    return not any(_NO_UNIT.search(plain(cell).strip(" '=\"+-.,").lower()) for cell in cells)
