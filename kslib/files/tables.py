"""The one table reader: CSV files as spreadsheets save them, and workbooks."""

import csv
import io
import itertools
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import TextIO

import numpy as np

from kslib.arrays import Array
from kslib.errors import SpecError
from kslib.files.headers import Row, find_header, is_comment, read_head, split_rows, stated_mark
from kslib.files.numerals import (
    Notation,
    both_readings,
    count_against,
    is_ambiguous,
    is_number,
    parse_number,
    shown_notation,
    whole_over_ambiguous,
)
from kslib.files.summaries import Label, label_of, summaries_among, without_labelled
from kslib.files.text import SavedLines, as_read, plain, printable
from kslib.files.titles import holds_formats, holds_units, is_title_or_value, names_of, single_spaced, titles_of
from kslib.files.workbooks import is_workbook, read_sheets
from kslib.files.writing import write_atomically

_BLOCK_CELLS = 100_000
_END = "\0"  # no text holds it, so a cell that does has an open quotation mark


class Table:
    """A file's rows below its header, read once and a block at a time.

    The header is the row that holds most of `names`, and rows above it are titles. Of a workbook, the first
    sheet with such a row is read. With `keep_saved`, `saved` holds each line as it is in the file.
    A first row without numbers is one of units, unless the table `has_text`. `decimal` is the mark that the
    user has stated.
    """

    def __init__(
        self,
        path: Path | str,
        names: Sequence[str] = (),
        keep_saved: bool = False,
        has_text: bool = False,
        decimal: str | None = None,
    ) -> None:
        self._may_have_units = not has_text
        self.path, self.file, self.saved = path, SavedLines(path), dict[int, str]()
        sheets = read_sheets(path, decimal) if is_workbook(path) else [iter(self.file)]
        heads, headers, marks = [read_head(sheet) for sheet in sheets], [], []
        for head in heads:
            lines = [as_read(line, path) for line in head]
            marks.append(decimal or stated_mark(lines))
            self.decimal: str | None = marks[-1]
            headers.append(find_header(lines, names, self._is_one_cell))
        best = max(range(len(sheets)), key=lambda sheet: headers[sheet].score[:2], default=None)
        if best is None or not headers[best].titles:
            has_rows = not names and any(len(head) > 1 for head in heads)
            cause = "no row holds only numbers; name the columns to read" if has_rows else "the file holds no table"
            raise SpecError(f"{path}: {cause}")
        _, self.delimiter, self.header_line, self.header = headers[best]
        self.decimal, self._is_certain = marks[best], marks[best] is not None
        self.doubts: list[str] = []
        if not names and self.header_line > 1 and is_title_or_value(self.header[0]):
            self.doubts.append(
                f"{path}: row {self.header_line} is taken for the title. "
                "If it is, name it in `column`; if it is a value, write the number alone."
            )
        self._commented: list[int] = []
        """The lines of comments that look like data."""
        self._rows = self._data_rows(self._read(itertools.chain(heads[best], sheets[best]), keep_saved))

    def find(self, name: str, others: Collection[str] = ()) -> int | None:
        """The column of that name. A unit and letter case are free, unless that takes a column of the `others`."""
        near = self._by_name.get((spaced := single_spaced(name)).lower(), [])
        found = (
            [i for i in near if self.header[i] == name]
            or [i for i in near if spaced in names_of(self.header[i])]
            or [i for i in near if not any(each in others for each in names_of(self.header[i]))]
        )
        if len(found) > 1:
            titles = list_names([self.header[i] for i in found])
            raise SpecError(f"{self.path}: {len(found)} columns are called {name} ({titles}); keep one")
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
            raise SpecError("\n".join([f"{self.path}: there are no rows below the header", *self.notes]))
        if not self._is_certain:
            self.decimal, self._is_certain = self._notation(rows[: 1 + size // 10], columns)
        while rows:
            if self.delimiter == " ":
                self._refuse_short(rows)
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
        left_out, lines, labels, blocks = list[int](), list[int](), dict[int, Label](), []
        self._rows = without_labelled(self._rows, left_out, columns)
        for rows, numbers in self.blocks(columns, optional):
            labels |= {row: label for row, (_, cells) in enumerate(rows, len(lines)) if (label := label_of(cells))}
            lines += [line for line, _ in rows]
            blocks.append(numbers)
            if len(lines) > most:
                raise SpecError(f"{self.path} has more rows than the limit of {most:,} for this use")
        numbers = np.vstack(blocks)
        found = summaries_among(numbers, labels)
        if left_out := sorted([*left_out, *itertools.compress(lines, found)]):
            self.doubts.append(
                f"{self.path}: a total or another summary is left out, in {list_rows(left_out)}. "
                "To keep such a row, make it the first below the header."
            )
        kept = [lines[row] for row, label in labels.items() if not (found[row] or label.is_short)]
        if 0 < 2 * len(kept) <= len(lines):  # more are the names of cases
            self.doubts.append(
                f"{self.path}: what is labelled as a summary, but does not follow from the rows above, "
                f"is taken as data, in {list_rows(kept)}. Remove a summary, or change the label."
            )
        return list(itertools.compress(lines, ~found)), numbers[~found]

    @property
    def notes(self) -> list[str]:
        commented = (
            f"{self.path}: what begins with `# ` is left out as a comment, in {list_rows(self._commented)}. "
            "To keep such a row, remove the `#`."
        )
        return self.doubts + [commented] * bool(self._commented)

    def place(self, line: int, column: int) -> str:
        return f"{self.path}: row {line}, column {printable(self.header[column])}"

    def numbers(self, rows: list[Row], columns: Sequence[int], optional: Collection[int] = ()) -> Array:
        if self.decimal == ".":
            with suppress(ValueError):  # the slow way reads more forms, or names the cell
                texts = [cells[i] for _, cells in rows for i in columns]
                numbers = np.array(list(map(float, texts))).reshape(len(rows), len(columns))
                if np.isfinite(numbers).all() and "_" not in "".join(texts):  # Python reads 1_2 as 12
                    return numbers
        numbers = np.full((len(rows), len(columns)), np.nan)
        for (row, (line, cells)), (place, column) in itertools.product(enumerate(rows), enumerate(columns)):
            if column not in optional or plain(cells[column]).strip():
                numbers[row, place] = self.number(line, column, cells[column])
        return numbers

    def number(self, line: int, column: int, cell: str) -> float:
        try:
            return parse_number(cell, self.decimal, self._is_certain)
        except ValueError as error:
            raise SpecError(f"{self.place(line, column)}: {error}") from None

    def _is_one_cell(self, line: str) -> bool:
        return self.decimal == "," and is_number(line) and "," in line

    def _notation(self, rows: list[Row], columns: Sequence[int]) -> Notation:
        """Where no cell shows the decimal mark, it is the point, or between semicolons the comma."""
        own = {i: [cells[i] if i < len(cells) else "" for _, cells in rows] for i in columns}
        if shown := shown_notation(itertools.chain(*own.values())):
            return shown
        usual = "," if self.delimiter == ";" and any(len(cells) > 1 for _, cells in rows) else "."
        unclear = [(row, i) for i in own for row, cell in enumerate(own[i]) if is_ambiguous(cell)]
        if not unclear:
            return Notation(usual)
        others = [cell for _, cells in rows for i, cell in enumerate(cells) if i not in own]
        against, whole = count_against(usual, others), max(map(whole_over_ambiguous, own.values()))
        may_group = self.delimiter != "," or len(self.header) == 1  # who separates by commas writes decimal points
        if (may_group and whole > 2) or 2 * against > len(rows):  # fewer may be codes or dates
            return Notation(None)
        if whole or against or (usual == "," and not shown_notation(others)):
            row, i = unclear[0]
            self.doubts.append(
                f"{self.place(rows[row][0], i)}: `{usual}` is taken for the decimal mark, which no number proves. "
                f"{both_readings(own[i][row])}."
            )
        return Notation(usual)

    @cached_property
    def _by_name(self) -> dict[str, list[int]]:
        columns = defaultdict(list)
        for column, title in enumerate(self.header):
            for name in set(map(str.lower, names_of(title))):
                columns[name].append(column)
        return columns

    def _read(self, lines: Iterable[str], keep_saved: bool) -> Iterator[str]:
        for number, line in enumerate(lines, 1):
            if keep_saved:
                self.saved[number] = self._with_whole_titles(line) if number == self.header_line else line
            yield as_read(line, self.path) if number > self.header_line else "\n"

    def _with_whole_titles(self, line: str) -> str:
        """Where spaces part the columns, those within a title need quotation marks."""
        if self.delimiter != " " or '"' in line or len(line.split()) == len(self.header):
            return line
        titles = (f'"{title}"' if " " in title else title for title in self.header)
        return " ".join(titles) + line[len(line.rstrip("\r\n")) :]

    def _data_rows(self, lines: Iterable[str]) -> Iterator[Row]:
        """Without empty rows, comments, and the header and its units, which come again where files were joined."""
        last = self.header_line
        unit_rows: int | None = 0  # None once the data have begun
        with suppress(csv.Error):
            for line, cells in split_rows(itertools.chain(lines, [_END]), self.delimiter):
                if cells == [_END]:
                    return
                if cells and _END in cells[-1]:
                    break
                last, first = line, plain(cells[0]).strip() if cells else ""
                if first.lstrip("#") == self.header[0].lstrip("#") and titles_of(cells) == self.header:
                    unit_rows = 0
                elif is_comment(cells) or not (first or plain("".join(cells)).strip()):
                    if len(cells) == len(self.header) and any(map(is_number, cells)):
                        self._commented.append(line)
                elif unit_rows is not None and self._may_have_units and _describes_columns(cells, unit_rows):
                    unit_rows += 1
                else:
                    unit_rows = None
                    yield line, cells
        raise SpecError(f"{self.path}: after row {last}, a quotation mark is never closed")

    def _refuse_short(self, rows: list[Row]) -> None:
        """Spaces do not show which cell is empty, unless it is a last one for remarks."""
        width = len(self.header)
        short = next((row for row in rows if len(row[1]) < width), None)
        if short and all(is_number(cells[-1]) for _, cells in rows if len(cells) == width):
            raise SpecError(
                f"{self.path}: row {short[0]} has {len(short[1])} cells, the header {width}, and spaces do not "
                "show which is missing; separate the cells by commas or tabs"
            )

    def _fit_to_header(self, line: int, cells: list[str]) -> None:
        width = len(self.header)
        if "".join(cells[width:]).strip():
            hint = "; with decimal commas, separate the cells by semicolons" if self.delimiter == "," else ""
            raise SpecError(f"{self.path}: row {line} has {len(cells)} cells, the header {width}{hint}")
        cells[:] = cells[:width] + [""] * (width - len(cells))


def _describes_columns(cells: list[str], unit_rows: int) -> bool:
    """A logger has a second row of units, which says nothing under its time stamps."""
    return holds_formats(cells) or (holds_units(cells) and not (unit_rows and cells[0]))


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


def list_rows(lines: Sequence[int]) -> str:
    return f"row{'s' * (len(lines) > 1)} {list_names(list(map(str, lines)))}"


def is_formula(cell: str) -> bool:
    return cell.lstrip().startswith(("=", "+", "-", "@")) and not is_number(cell)
