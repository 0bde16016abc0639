"""A table of measurements, whose gaps an agency or a logger may have filled with a word or with nines."""

import re
from collections.abc import Collection, Sequence
from functools import cached_property

import numpy as np

from kslib.arrays import Array
from kslib.files.headers import Row
from kslib.files.numerals import is_ambiguous
from kslib.files.tables import Table, list_names
from kslib.files.text import plain

# MM is the US National Data Buoy Center's, and those after it are the US Geological Survey's.
_GAP = re.compile(r"#?n/?a|nan|null|missing|-+|mm|ice|eqp|ssn|dis|mnt|\*\*\*", re.IGNORECASE)
_NINES = re.compile(r"-?99+(\.9+|\.0)")


class Measurements(Table):
    """In an `optional` column such gaps are NaN, as empty cells are, and `notes` tells of them."""

    @cached_property
    def _gaps(self) -> dict[tuple[int, str], list[int]]:
        """The lines, by column and by what stands there."""
        return {}

    def numbers(self, rows: list[Row], columns: Sequence[int], optional: Collection[int] = ()) -> Array:
        for column in optional:
            for line, cells in rows:
                if _GAP.fullmatch(text := plain(cells[column]).strip()):
                    self._gaps.setdefault((column, text), []).append(line)
                    cells[column] = ""
        return super().numbers(rows, columns, optional)

    def observations(
        self, columns: Sequence[int], most: int, optional: Collection[int] = ()
    ) -> tuple[list[int], Array]:
        lines, numbers = super().observations(columns, most, optional)
        for column, values in zip(columns, numbers.T, strict=True):
            for code in _codes(values) if column in optional else ():
                found = [lines[row] for row in np.flatnonzero(values == code)]
                if len(found) > 1 or code < 0:
                    self._gaps[column, f"{code:.10g}"], values[values == code] = found, np.nan
                else:
                    self.doubts.append(
                        f"{self.place(found[0], column)}: {code:.10g} is taken as measured. "
                        "If it stands for a missing value, empty the cell."
                    )
        return lines, numbers

    @property
    def notes(self) -> list[str]:
        return super().notes + [
            f"{self.path}: `{text}` is taken for a missing value of {list_names([self.header[column]])}, "
            f"and left out, in row{'s' * (len(lines) > 1)} {list_names(list(map(str, lines)))}."
            for (column, text), lines in self._gaps.items()
        ]

    def _is_one_cell(self, line: str) -> bool:
        return super()._is_one_cell(line) or is_ambiguous(line)


def _codes(values: Array) -> list[float]:
    """The least or the greatest value, if it is all nines and further from the others than they spread."""
    distinct = np.unique(values[~np.isnan(values)]).tolist()
    ends = [end for end in distinct[:1] + distinct[-1:] if _NINES.fullmatch(repr(end))]
    rest = [value for value in distinct if value not in ends]
    if len(rest) < 2:
        return []
    spread = max(rest[-1] - rest[0], abs(rest[0]), abs(rest[-1]))
    return [end for end in ends if max(end - rest[-1], rest[0] - end) > spread]
