"""Existing runs of a model, read from a CSV file."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from kslib.arrays import Array, Mask
from kslib.errors import SpecError
from kslib.files.tables import Row, Table, list_names
from kslib.fitted.coordinates import Coordinates

_USUAL_OUTPUTS = ("limit_state", "g", "y")


@dataclass(frozen=True)
class Runs:
    x: Array
    y: Array
    output: str | None = None
    """The column that y was read from."""


def read_runs(path: Path, coordinates: Coordinates, output: str | None, most: int) -> Runs:
    names = coordinates.column_names
    table = Table(path, names)
    columns = table.columns(names)
    columns.append(_output_column(table, columns, list(coordinates.space.inputs), output))
    blocks, count = [], 0
    for rows, numbers in checked_blocks(table, columns, coordinates):
        refuse_impossible(table, rows, columns, coordinates.impossible(numbers[:, :-1]))
        blocks.append(numbers)
        if (count := count + len(rows)) > most:
            raise SpecError(f"{path} has more rows than the limit of {most:,} for this surrogate")
    numbers = np.vstack(blocks)
    return Runs(numbers[:, :-1], numbers[:, -1], table.header[columns[-1]])


def checked_blocks(table: Table, columns: list[int], coordinates: Coordinates) -> Iterator[tuple[list[Row], Array]]:
    """The table's blocks. A column for one of the spec's constants must hold that constant."""
    space = coordinates.space
    found = {
        name: table.find(name, [*space.inputs, *(table.header[i] for i in columns)]) for name in space.constants
    }
    constants = {column: space.constants[name] for name, column in found.items() if column is not None}
    for rows, numbers in table.blocks([*columns, *constants]):
        wrong = ~np.isclose(numbers[:, len(columns) :], list(constants.values()), rtol=1e-4, atol=0)
        for row, place in np.argwhere(wrong)[:1]:
            column, value = list(constants.items())[place]
            raise SpecError(
                f"{table.place(rows[row][0], column)}: the spec has the constant {value:g} here; "
                "to vary it, give it a distribution and fit with that"
            )
        yield rows, numbers[:, : len(columns)]


def refuse_impossible(table: Table, rows: list[Row], columns: list[int], impossible: Mask) -> None:
    for row, place in np.argwhere(impossible)[:1]:
        line, cells = rows[row]
        raise SpecError(
            f"{table.place(line, columns[place])}: {cells[columns[place]].strip()} lies outside the range of "
            "this input's distribution; check the units, or widen the distribution in the spec"
        )


def _output_column(table: Table, taken: list[int], inputs: list[str], output: str | None) -> int:
    if output is not None:
        if (column := table.columns([output])[0]) in taken:
            raise SpecError(f"--output names the input {table.header[column]}; name the column of the results")
        return column
    free = [i for i, title in enumerate(table.header) if i not in taken and title and title not in inputs]
    usual = [found for name in _USUAL_OUTPUTS if (found := table.find(name, inputs)) in free]
    if usual or len(free) == 1:
        return (usual or free)[0]
    if not free:
        raise SpecError(f"{table.path}: there are only inputs; add a column `g` with the results")
    others = list_names([table.header[i] for i in free])
    raise SpecError(f"{table.path}: which of {others} holds the results? Call it `g`, or name it with --output")
