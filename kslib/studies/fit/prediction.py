"""A table of points, streamed through a stored surrogate."""

from pathlib import Path
from typing import BinaryIO

import numpy as np

from kslib.errors import SpecError
from kslib.files.appending import Appender
from kslib.files.tables import Table
from kslib.studies.fitted.points import constant_columns, refuse_impossible, refuse_other_constants
from kslib.studies.fitted.surrogate import FittedSurrogate

PREDICTION = "prediction"
_MARGIN = 0.1


def predict_table(surrogate: FittedSurrogate, path: Path, stream: BinaryIO) -> int:
    """Write the rows with a last column of predictions. Returns how many lie well beyond the fitted points."""
    table = Table(path, surrogate.column_names, keep_saved=True)
    columns = table.columns(surrogate.column_names)
    constants = constant_columns(table, columns, surrogate.coordinates.space.inputs, surrogate.constants)
    appender = Appender(table, [i for i, title in enumerate(table.header) if title != PREDICTION or i in columns])
    low, high = surrogate.extent + _MARGIN * np.outer([-1, 1], np.ptp(surrogate.extent, axis=0))
    beyond = 0
    for block, (rows, numbers) in enumerate(table.blocks([*columns, *constants])):
        lines, (x, stated) = [line for line, _ in rows], np.hsplit(numbers, [len(columns)])
        refuse_other_constants(table, lines, constants, stated)
        refuse_impossible(table, lines, columns, x, surrogate.coordinates.undefined(x))
        predictions = surrogate.predict(x)
        for row in np.flatnonzero(np.isnan(predictions))[:1]:
            raise SpecError(f"{path}: row {lines[row]} is so far from the fitted points that the value overflows")
        beyond += int(((x < low) | (x > high)).any(axis=1).sum())
        stream.write((b"" if block else appender.header(PREDICTION)) + appender.rows(rows, predictions.tolist()))
    return beyond
