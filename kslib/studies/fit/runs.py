"""Existing runs of a model, read from a table for a fit."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from kslib.arrays import Array
from kslib.errors import SpecError
from kslib.files.tables import Table, list_names
from kslib.files.titles import without_unit
from kslib.studies.fitted.coordinates import Coordinates
from kslib.studies.fitted.points import constant_columns, refuse_impossible, refuse_other_constants

_USUAL_OUTPUTS = ("limit_state", "g", "y")


@dataclass(frozen=True)
class Runs:
    x: Array
    y: Array
    output: str | None = None
    """The column that y was read from."""
    notes: tuple[str, ...] = ()


def read_runs(path: Path, coordinates: Coordinates, output: str | None, most: int) -> Runs:
    names, space = coordinates.column_names, coordinates.space
    table = Table(path, names)
    columns = table.columns(names)
    columns.append(_output_column(table, columns, list(space.inputs), output))
    constants = constant_columns(table, columns, space.inputs, space.constants)
    lines, numbers = table.observations([*columns, *constants], most)
    x, y, stated = np.hsplit(numbers, [len(names), len(columns)])
    refuse_other_constants(table, lines, constants, stated)
    refuse_impossible(table, lines, columns, x, coordinates.impossible(x))
    return Runs(x, y[:, 0], table.header[columns[-1]], tuple(table.notes))


def _output_column(table: Table, taken: list[int], inputs: list[str], output: str | None) -> int:
    if output is not None:
        if (column := table.columns([output])[0]) in taken:
            raise SpecError(f"--output names the input {table.header[column]}; name the column of the results")
        return column
    free = [
        i for i, title in enumerate(table.header) if i not in taken and title and without_unit(title) not in inputs
    ]
    usual = [found for name in _USUAL_OUTPUTS if (found := table.find(name, inputs)) in free]
    if usual or len(free) == 1:
        return (usual or free)[0]
    if not free:
        raise SpecError(f"{table.path}: there are only inputs; add a column `g` with the results")
    others = list_names([table.header[i] for i in free])
    raise SpecError(f"{table.path}: which of {others} holds the results? Call it `g`, or name it with --output")
