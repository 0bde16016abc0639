"""The values of an input's `data`, and which of them are only bounds."""

import re
from pathlib import Path

import numpy as np

from kslib.arrays import Array, Mask
from kslib.errors import SpecError
from kslib.files.measurements import Measurements
from kslib.files.tables import Table, list_names
from kslib.files.text import plain
from kslib.spec.variables import MAX_VALUES, Data, Marked

_SPREADSHEET_WORDS = {"yes": "true", "no": "false"}


def read_data(source: Data, folder: Path) -> tuple[Array, Array, tuple[str, ...]]:
    """The values; for each -1, 0 or 1 as the true one is at most that, exact or at least that; and notes."""
    path = folder / source.file.replace("\\", "/")
    table = Measurements(path, [source.column] if source.column else [], decimal=source.decimal)
    if source.column is None and len(table.header) > 1:
        if table.header[0] == "1":
            raise SpecError(
                f"{table.path} has several columns and no header, or decimal commas; "
                "give each column a title, or add `decimal: comma`"
            )
        raise SpecError(f"{table.path} has the columns {list_names(table.header)}; name one in `column`")
    columns = table.columns([source.column]) if source.column else [0]
    lines, numbers = table.observations(columns, MAX_VALUES, optional=columns)
    given = ~np.isnan(numbers[:, 0])
    values, rows = numbers[given, 0], np.array(lines)[given].tolist()
    sides = np.zeros(len(values))
    for side, stated in ((-1, source.at_most), (1, source.at_least)):
        if stated is not None:
            censored = (
                _marked(path, source, stated, rows)
                if isinstance(stated, Marked)
                else side * values >= side * stated
            )
            if len(both := np.flatnonzero(censored & (sides != 0))):
                raise SpecError(f"{table.place(rows[both[0]], columns[0])}: both `at_most` and `at_least` take it")
            sides[censored] = side
    return values, sides, tuple(table.notes)


def _marked(path: Path, source: Data, marked: Marked, rows: list[int]) -> Mask:
    table = Table(path, [source.column or "", marked.column], decimal=source.decimal)
    (column,) = table.columns([marked.column])
    cells = {line: plain(cells[column]).strip() for block in table.row_blocks([]) for line, cells in block}
    found = np.array([_meaning(cells[line]) == _meaning(marked.mark) for line in rows], dtype=bool)
    if not found.any():  # a misspelt mark would count every run-out as a failure
        present = list_names(list(dict.fromkeys(cells[line] for line in rows if cells[line]))) or "nothing"
        raise SpecError(
            f"{path}: no row has `{marked.mark}` under {marked.column}, which holds {present}; "
            "mend `is`, or leave the key out if no value is censored"
        )
    return found


def _meaning(mark: str) -> str:
    """`Run-out` is `RunOut`, `1.0` is `1`, and `yes` is `TRUE`."""
    word = re.sub(r"(?<=[^\W\d])[\s_-]+(?=[^\W\d])|(?<=\d)[.,]0*$", "", plain(mark).strip().casefold())
    return _SPREADSHEET_WORDS.get(word, word)
