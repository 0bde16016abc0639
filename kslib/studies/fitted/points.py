"""A table's points, held against the inputs of a spec."""

from collections.abc import Collection, Mapping

import numpy as np

from kslib.arrays import Array, Mask
from kslib.errors import SpecError
from kslib.files.numerals import differs
from kslib.files.tables import Table
from kslib.models.outputs import by_element


def constant_columns(
    table: Table, taken: list[int], inputs: Collection[str], constants: Mapping[str, float | list[float]]
) -> dict[int, float]:
    """The columns that the table has for constants, with the value that each must hold."""
    others = {*inputs, *(table.header[i] for i in taken)}
    numbers = by_element(constants)
    found = {name: table.find(name, others) for name in numbers}
    return {column: numbers[name] for name, column in found.items() if column is not None}


def refuse_other_constants(table: Table, lines: list[int], constants: dict[int, float], stated: Array) -> None:
    for row, place in np.argwhere(differs(stated, np.array(list(constants.values()))))[:1]:
        column, value = list(constants.items())[place]
        raise SpecError(
            f"{table.place(lines[row], column)}: the spec has the constant {value:g} here; "
            "to vary it, give it a distribution"
        )


def refuse_impossible(table: Table, lines: list[int], columns: list[int], x: Array, impossible: Mask) -> None:
    for row, place in np.argwhere(impossible)[:1]:
        raise SpecError(
            f"{table.place(lines[row], columns[place])}: {x[row, place]:.10g} lies outside the range of "
            "this input's distribution; check the units, or widen the distribution in the spec"
        )
