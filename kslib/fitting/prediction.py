"""A CSV file of points, streamed through a stored surrogate."""

from pathlib import Path
from typing import TextIO

import numpy as np

from kslib.errors import SpecError
from kslib.files.tables import Table, write_rows
from kslib.fitted.surrogate import FittedSurrogate
from kslib.fitting.runs import checked_blocks, refuse_impossible

PREDICTION = "prediction"
_MARGIN = 0.1


def predict_table(surrogate: FittedSurrogate, path: Path, stream: TextIO) -> int:
    """Write the rows with a last column of predictions. Returns how many lie well beyond the fitted points."""
    table = Table(path, surrogate.column_names)
    columns = table.columns(surrogate.column_names)
    kept = [i for i, title in enumerate(table.header) if title != PREDICTION or i in columns]
    header: list[list[object]] = [[*(table.header[i] for i in kept), PREDICTION]]
    low, high = surrogate.extent + _MARGIN * np.outer([-1, 1], np.ptp(surrogate.extent, axis=0))
    beyond = 0
    for rows, x in checked_blocks(table, columns, surrogate.coordinates):
        refuse_impossible(table, rows, columns, surrogate.coordinates.undefined(x))
        predictions = surrogate.predict(x)
        for row in np.flatnonzero(np.isnan(predictions))[:1]:
            raise SpecError(f"{path}: row {rows[row][0]} is so far from the fitted points that the value overflows")
        beyond += int(((x < low) | (x > high)).any(axis=1).sum())
        cells = np.array([cells for _, cells in rows], dtype=object)
        cells[:, columns] = x
        write_rows(stream, header + np.column_stack([cells[:, kept], predictions]).tolist())
        header = []
    return beyond
