"""Where a table's header is, which delimiter it has, and what the lines above it say."""

import csv
import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from kslib.files.numerals import MARKS, is_number
from kslib.files.text import plain
from kslib.files.titles import holds_units, is_title_or_value, names_of, single_spaced, titles_of

_HEAD_LINES = 1000  # after the comments
_ROWS_OF_NUMBERS = 50
_REACH = 4  # rows from a header to its first numbers
_DELIMITERS = (";", "\t", "|", ",", " ")
_COMMENT = re.compile(r'[\s\ufeff"]*(#(?!\d)|[,;\s]*$)')
_STATED_MARK = re.compile(r"""[\s"]*#\s*decimal\s*[:=][\s"']*(point|comma|\.|,)""", re.IGNORECASE)

Row = tuple[int, list[str]]
"""A line number and the cells that end on that line."""


class Header(NamedTuple):
    score: tuple[int, ...]
    delimiter: str
    line: int
    titles: list[str]


class _Candidate(NamedTuple):
    line: int
    titles: list[str]
    cells: int
    has_numbers: bool


def read_head(lines: Iterator[str]) -> list[str]:
    """The lines in which a header is looked for."""
    comments = []
    for line in lines:
        comments.append(line)
        if not _COMMENT.match(line):
            break
    return [*comments, *itertools.islice(lines, _HEAD_LINES)]


def stated_mark(lines: Iterable[str]) -> str | None:
    """That of a line such as `# decimal: comma`."""
    return next((MARKS[match[1].lower()] for line in lines if (match := _STATED_MARK.match(line))), None)


def find_header(lines: list[str], names: Sequence[str], is_one_cell: Callable[[str], bool]) -> Header:
    """The row that holds most of `names`; with none, the last row before the numbers begin, which may be absent.

    Only the last few of the comments at the top can be it. `is_one_cell` tells of a row such as 1,234.
    """
    comments = len(list(itertools.takewhile(_COMMENT.match, lines)))
    worded = [i for i in range(comments) if any(map(str.isalnum, lines[i])) and not _STATED_MARK.match(lines[i])]
    kept = {i: lines[i].replace('"', "") if lines[i].count('"') % 2 else lines[i] for i in worded[-_REACH:]}
    lines = [kept.get(i, "\n") for i in range(comments)] + lines[comments:]
    wanted, headers = {single_spaced(name).lower() for name in names}, [Header((0,), ",", 0, [])]
    for delimiter in _DELIMITERS:
        rows = _candidates(lines, delimiter, comments)
        headers += (
            _named(rows, lines, delimiter, wanted) if wanted else _unnamed(rows, lines, delimiter, is_one_cell)
        )
    return max(headers, key=lambda header: header.score)


def split_rows(lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    if delimiter == " ":
        lines = (line.strip() for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    return ((reader.line_num, cells) for cells in reader)


def is_comment(cells: list[str]) -> bool:
    """A label such as #4 is none, nor is a spreadsheet's #N/A."""
    return bool(cells) and "#" in cells[0] and re.match(r"#+\s|#$|#+[-=*]", plain(cells[0]).strip()) is not None


def _candidates(lines: list[str], delimiter: str, comments: int) -> list[_Candidate]:
    rows, left = list[_Candidate](), _ROWS_OF_NUMBERS
    with suppress(csv.Error):
        for line, cells in split_rows(lines, delimiter):
            if titles := titles_of(cells):
                has_numbers = line > comments and not is_comment(cells) and any(map(is_number, titles))
                rows.append(_Candidate(line, titles, len(cells), has_numbers))
                if not (left := left - has_numbers):
                    break
    return rows


def _named(rows: list[_Candidate], lines: list[str], delimiter: str, wanted: set[str]) -> Iterator[Header]:
    def count(titles: list[str]) -> int:
        return len(wanted & {name.lower() for title in titles for name in names_of(title)})

    for index, row in enumerate(rows):
        near = enumerate(rows[index + 1 : index + 1 + _REACH])
        distance, below = next(((step, each) for step, each in near if each.has_numbers), (_REACH, None))
        titles = max(_regrouped(row, lines, below), row.titles, key=count) if delimiter == " " else row.titles
        found = count(titles)
        fits = below is not None and len(below.titles) <= len(titles) <= below.cells
        # Without any of the names, the row is only listed in a message.
        likeness = (fits, not row.has_numbers, -distance) if found else (not row.has_numbers, fits, len(titles))
        yield Header((found, below is not None, *likeness), delimiter, row.line, titles)


def _unnamed(
    rows: list[_Candidate], lines: list[str], delimiter: str, is_one_cell: Callable[[str], bool]
) -> Iterator[Header]:
    for index, row in enumerate(rows):
        if row.has_numbers and all(map(is_number, row.titles)):
            width, first = len(row.titles), index
            while first and _is_bad_row(rows, first - 1, width, lines):
                first -= 1
            line, titles = rows[first].line - 1, [str(column + 1) for column in range(width)]
            if first:
                above = rows[first - 1]
                own = _regrouped(above, lines, row) if delimiter == " " else above.titles
                line, titles = (above.line, own) if len(own) == width else (line, titles)
            is_split = width > 1 and not is_one_cell(lines[row.line - 1])
            yield Header((1, is_split, -row.line), delimiter, line, titles)


def _is_bad_row(rows: list[_Candidate], index: int, width: int, lines: list[str]) -> bool:
    """Whether it is no header, but data with a bad cell. One such as `<20` needs a title right above it."""
    row, above = rows[index], rows[index - 1]
    has_title = (
        above.line == row.line - 1 and len(above.titles) == width and not _COMMENT.match(lines[above.line - 1])
    )
    is_worded = holds_units([title for title in row.titles if not is_title_or_value(title)])
    return len(row.titles) == width and (row.has_numbers or (has_title and not is_worded))


def _regrouped(row: _Candidate, lines: list[str], below: _Candidate | None) -> list[str]:
    """Where spaces part the columns, a comment's mark, a unit or a title's second word is no column."""
    if below is None or len(row.titles) <= below.cells:
        return row.titles
    text = re.sub(r"^([#%!]+|//)\s*", "", plain(lines[row.line - 1]).strip())
    splits = (re.split(gap, text) for gap in (r"\s{2,}|\t", r"\s+(?![\s\[(]|[^\[(]*[\])])"))
    return next((titles for titles in splits if len(titles) == below.cells and '"' not in text), row.titles)
