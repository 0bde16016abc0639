"""Format 4 of the journal: a line for each record, whose first key says what it is.

format_version  the first line, with the fingerprint of the `model`
command         a command has begun or ended
part            the terms under which a question's calls are made; see `Part`
calls           finished calls of a part. `rows` has for each its number, physical inputs, `outputs` and g
judged          the g that a part's limit state gives to calls above, for `reliab calls`
stage           some calls of a part that were drawn with a known density
files           what the model has read and written
imported        a journal of an earlier release, whose records stand above
asked, cells    the points that were handed to a person, and what a table of theirs held
"""

import base64
import zlib
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from kslib.arrays import Array
from kslib.files.records import Record
from kslib.inputs.space import Constant
from kslib.models.model import Values, count_points
from kslib.models.outputs import Lengths

FORMAT_VERSION = 4


@dataclass(frozen=True)
class Part:
    """One start of a question. Parts are numbered in their order."""

    reads: Lengths
    """The inputs on which the outputs can depend, random or not."""
    assumed: bool
    """Whether that is every input only because the spec did not say which are read."""
    patience: str
    """The time-out and the retries."""
    tolerant: bool
    """Whether a failed call counts. Otherwise it has stopped the run, and is to be made again."""
    responses: bool
    """Whether the outputs are responses, of which one may be called g without being the limit state's."""
    number: int = 0
    inputs: Lengths = field(default_factory=dict)
    """The random inputs, which have a value in each call."""
    fixed: dict[str, Constant] = field(default_factory=dict)
    """The constants that the model reads."""
    judge: str | None = None
    """The fingerprint of the limit state; None where the command has several, so that its calls have no one g."""
    question: str = ""
    """The fingerprint of all that decides which points are asked for."""
    opinion: str = ""
    """That of the seed and the method."""
    learns_from: int = 0
    origin: int = 0
    """The question's first part. It has learned from the parts from `learns_from` up to that one."""


def part_record(part: Part) -> Record:
    return {"part": part.number, "terms": vars(part)}


def calls_record(
    part: int, table: Array, outputs: Lengths, faults: dict[int, str], rejections: dict[int, str]
) -> Record:
    """A call has a cause among the `faults` if the model failed, and among the `rejections` if g has no value."""
    causes = {key: list(found.items()) for key, found in (("faults", faults), ("rejections", rejections)) if found}
    return {"calls": part, "outputs": outputs, **causes, "rows": pack(table)}


def judged_record(part: int, keys: np.ndarray, g: Array, rejections: dict[int, str]) -> Record:
    return {"judged": part, "keys": pack(keys), "g": pack(g), "rejections": list(rejections.items())}


def stage_record(part: int, draw: str, support: str, keys: np.ndarray, log_volumes: Array) -> Record:
    """`draw` names its random numbers, and `support` the values that the inputs could take.

    `log_volumes` is minus the logarithm of its density at each call, over the physical values.
    """
    return {"stage": part, "draw": draw, "support": support, "keys": pack(keys), "log_volumes": pack(log_volumes)}


def pack(numbers: np.ndarray) -> str:
    return base64.b64encode(numbers.astype(numbers.dtype.newbyteorder("<"), copy=False).tobytes()).decode()


def unpack(text: str, dtype: str = "<f8") -> np.ndarray:
    return np.frombuffer(base64.b64decode(text), dtype)


def split(table: Array, lengths: Lengths) -> dict[str, Any]:
    """Its first columns by name, as views."""
    edges = np.cumsum([0, *(length or 1 for length in lengths.values())]).tolist()
    return {
        name: table[:, start] if length is None else table[:, start : start + length]
        for (name, length), start in zip(lengths.items(), edges, strict=False)
    }


def keys_of(values: Values, names: Iterable[str]) -> np.ndarray:
    """A hash of 64 bits for each point, by the mixing of SplitMix64.

    It is a sum over the named inputs, so it is the same in any order, and whether an input is random or fixed.
    """
    keys = np.zeros(count_points(values), np.uint64)
    for name in names:
        value = values[name]
        numbers = np.column_stack([value]) if isinstance(value, np.ndarray) else np.array(value, float, ndmin=2)
        places = np.arange(numbers.shape[1], dtype=np.uint64) + np.uint64(zlib.crc32(name.encode()) << 32)
        bits = (numbers + 0.0).view(np.uint64) + places * np.uint64(0x9E3779B97F4A7C15)
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
            bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(factor)
        keys += bits.sum(axis=1)
    return keys
