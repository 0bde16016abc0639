"""How the calls of one piece are written as a record of the journal.

`rows` is a table of doubles in base 64: the physical inputs, the `outputs`, and g. Format 2 adds `lengths`, for
the outputs that are vectors, and records that are `rejudged`: their rows give a new g to calls stored above, and
do not repeat the outputs. A record that needs neither is of format 1.
"""

import base64
from collections.abc import Iterator
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from kslib.arrays import Array
from kslib.files.records import Record
from kslib.models.outputs import Lengths, count_numbers

FORMAT_VERSIONS = (1, 2, 3)


class StoredCall(NamedTuple):
    x: Array
    outputs: dict[str, float | Array]
    g: float
    """NaN where the call failed, or was judged by an earlier limit state."""
    fault: str | None
    rejection: str | None = None
    """Why the limit state gave no g for the model's outputs."""
    lengths: frozenset[tuple[str, int | None]] = frozenset()
    """Those of the outputs, in a form that is quick to compare."""


def encode(
    table: Array, lengths: Lengths | None, seconds: float, faults: dict[int, str], rejections: dict[int, str]
) -> Record:
    """Without `lengths`, the calls are rejudged."""
    record: Record = {"outputs": list(lengths or ()), "seconds": round(seconds, 6), "faults": list(faults.items())}
    if rejections:
        record["rejections"] = list(rejections.items())
    if lengths is None:
        record |= {"format_version": 2, "rejudged": True}
    elif vectors := {name: length for name, length in lengths.items() if length}:
        record |= {"format_version": 2, "lengths": vectors}
    return record | {"rows": pack(table)}


def pack(table: Array) -> str:
    return base64.b64encode(table.astype("<f8", copy=False).tobytes()).decode()


def unpack(text: str, width: int) -> Array:
    return np.frombuffer(base64.b64decode(text), "<f8").reshape(-1, width)


def stored_lengths(record: Record) -> Lengths:
    return dict.fromkeys(record["outputs"]) | record.get("lengths", {})


def decode(record: Record, width: int) -> Iterator[StoredCall]:
    """`width` is the number of physical inputs. The arrays are read-only views of one table."""
    lengths = stored_lengths(record)
    table = unpack(record["rows"], width + count_numbers(lengths) + 1)
    starts = accumulate((length or 1 for length in lengths.values()), initial=width)
    columns = {
        name: table[:, start].tolist() if length is None else table[:, start : start + length]
        for (name, length), start in zip(lengths.items(), starts, strict=False)
    }
    faults, rejections = dict(record["faults"]), dict(record.get("rejections", ()))
    shared = frozenset(lengths.items())
    for row, g in enumerate(table[:, -1].tolist()):
        outputs = {name: column[row] for name, column in columns.items()}
        yield StoredCall(table[row, :width], outputs, g, faults.get(row), rejections.get(row), shared)
