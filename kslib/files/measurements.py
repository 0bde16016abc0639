"""A table of measurements, whose gaps an agency or a logger may have filled with a word or with nines."""

import re
from collections.abc import Collection, Sequence
from functools import cached_property

import numpy as np

from kslib.arrays import Array
from kslib.files.headers import Row
from kslib.files.numerals import is_ambiguous, is_number
from kslib.files.tables import Table, list_names, list_rows
from kslib.files.text import plain

# MM is the US National Data Buoy Center's, and those after it are the US Geological Survey's.
_GAP = re.compile(r"#?n/?a|nan|null|missing|-+|mm|ice|eqp|ssn|dis|mnt|\*\*\*", re.IGNORECASE)
_NINES = re.compile(r"-?99+(\.9+|\.0)")
_FAR = 4  # times the largest of the other values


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
            for code, is_sure in _codes(values) if column in optional else ():
                found = [lines[row] for row in np.flatnonzero(values == code)]
                if is_sure:
                    self._gaps[column, f"{code:.10g}"], values[values == code] = found, np.nan
                else:
                    self.doubts.append(
                        f"{self.path}: `{code:.10g}` is taken for a measured value of "
                        f"{list_names([self.header[column]])}, in {list_rows(found)}. "
                        "If it stands for a missing one, empty the cell."
                    )
        return lines, numbers

    @property
    def notes(self) -> list[str]:
        return super().notes + [
            f"{self.path}: `{text}` is taken for a missing value of {list_names([self.header[column]])}, "
            f"and left out, in {list_rows(lines)}."
            + " If it was measured, add a small last digit to keep it."
            * is_number(text)
            for (column, text), lines in self._gaps.items()
        ]

    def _is_one_cell(self, line: str) -> bool:
        return super()._is_one_cell(line) or is_ambiguous(line)


def _codes(values: Array) -> list[tuple[float, bool]]:
    """The nines beyond all other values, and whether each is surely no measurement, as a record could be."""
    distinct = np.unique(values[~np.isnan(values)]).tolist()
    nines = [value for value in distinct if _NINES.fullmatch(repr(value))]
    if not (rest := np.setdiff1d(distinct, nines).tolist()):
        return []

    def is_sure(code: float) -> bool:
        is_far = len(rest) > 1 and abs(code) > _FAR * max(-rest[0], rest[-1])
        return code < 0 <= rest[0] or (is_far and (code < 0 < rest[-1] or int(np.sum(values == code)) > 1))

    return [(code, is_sure(code)) for code in nines if not rest[0] < code < rest[-1]]
