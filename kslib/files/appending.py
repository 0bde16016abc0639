"""A table written back as it was saved, with one more column."""

import re
from collections.abc import Iterable, Sequence

from kslib.files.headers import Row
from kslib.files.tables import Table, is_formula

_CONTROLS = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f]")


class Appender:
    """Keeps the encoding, the delimiter, the decimal mark and the line ends. Two things change: a cell that a
    spreadsheet would run gets an apostrophe, and a control character is spelt out."""

    def __init__(self, table: Table, kept: Sequence[int]) -> None:
        self._table, self._kept, self._end = table, kept, "\n"
        gap = re.escape(table.delimiter)
        self._cell = re.compile(rf' *(?:"(?:[^"]|"")*")?[^{gap}]*')

    def header(self, title: str) -> bytes:
        table = self._table
        marked = table.saved[1].startswith("\ufeff")
        return table.file.encode("\ufeff" * marked + self._line(table.header_line, table.header, title))

    def rows(self, rows: list[Row], numbers: Iterable[float]) -> bytes:
        texts = (repr(number).replace(".", self._table.decimal or ".") for number in numbers)
        lines = [self._line(line, cells, text) for (line, cells), text in zip(rows, texts, strict=True)]
        return self._table.file.encode("".join(lines))

    def _line(self, last: int, cells: list[str], added: str) -> str:
        saved, delimiter = self._table.saved, self._table.delimiter
        first = last - sum(cell.count("\n") for cell in cells)
        text = "".join(saved.pop(line) for line in range(max(first, 1), last + 1) if line in saved)
        body = text.rstrip("\r\n")
        self._end = text[len(body) :] or self._end
        body = _CONTROLS.sub(lambda match: repr(match[0])[1:-1], body.replace("\ufeff", "").removesuffix("\x1a"))
        parts = self._split(body.rstrip() if delimiter == " " else body) + [""] * len(cells)
        kept = [_as_text(parts[i]) if is_formula(cells[i]) else parts[i] for i in self._kept]
        return delimiter.join([*kept, f'"{added}"' if delimiter in added else added]) + self._end

    def _split(self, body: str) -> list[str]:
        if '"' not in body and self._table.delimiter != " ":
            return body.split(self._table.delimiter)
        parts, start = [], 0
        while start <= len(body) and (match := self._cell.match(body, start)):
            parts.append(match[0])
            start = match.end() + 1
        return parts


def _as_text(saved: str) -> str:
    return re.sub(r'^ *"?', lambda opening: f"{opening[0]}'", saved)
