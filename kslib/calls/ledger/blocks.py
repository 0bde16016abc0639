"""Calls in memory: tables of numbers, whose rows are numbered throughout."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field

import numpy as np

from kslib.arrays import Array, Indices
from kslib.calls.calling import Fault, Outcome
from kslib.calls.ledger.records import Part, keys_of, split
from kslib.models.model import Outputs, Values
from kslib.models.outputs import Lengths, count_numbers


@dataclass
class Block:
    """Calls of one part, whose outputs have the same names and lengths."""

    part: Part
    lengths: Lengths
    table: Array
    """As in a record of calls."""
    faults: dict[int, str]
    rejections: dict[int, str]
    _keys: dict[tuple[str, ...], np.ndarray] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.table)

    @property
    def values(self) -> Values:
        return split(self.table[:, 1:], self.part.inputs) | self.part.fixed

    @property
    def outputs(self) -> Outputs:
        return split(self.table[:, 1 + count_numbers(self.part.inputs) :], self.lengths)

    def only(self, rows: Indices) -> "Block":
        faults, rejections = (
            causes_at(each, rows, np.arange(len(rows))) for each in (self.faults, self.rejections)
        )
        return Block(self.part, self.lengths, self.table[rows], faults, rejections)

    def keys(self, names: Collection[str]) -> np.ndarray:
        if tuple(names) not in self._keys:
            self._keys[tuple(names)] = keys_of(self.values, names)
        return self._keys[tuple(names)]


class Blocks(list[Block]):
    def __init__(self) -> None:
        self.starts = [0]
        """The row of each block's first call, and then the number of all."""

    def add(self, block: Block) -> Indices:
        self.append(block)
        self.starts.append(self.starts[-1] + len(block))
        return np.arange(*self.starts[-2:])

    def holding(self, rows: Indices) -> Iterator[tuple[Block, Indices, Indices]]:
        """Each block that holds some, their places among the `rows`, and their rows within it."""
        numbers = np.searchsorted(self.starts, rows, side="right") - 1
        order = np.argsort(numbers, kind="stable")
        for places in np.split(order, 1 + np.flatnonzero(np.diff(numbers[order]))) if len(rows) else ():
            number = numbers[places[0]]
            yield self[number], places, rows[places] - self.starts[number]

    def values(self, rows: Indices, inputs: Lengths) -> Array:
        """(n, columns), with NaN for an input that a call had not."""
        x = np.full((len(rows), count_numbers(inputs)), np.nan)
        columns = split(x, inputs)
        for block, places, own in self.holding(rows):
            for name, value in block.values.items():
                is_random = isinstance(value, np.ndarray)
                if name in inputs and np.shape(value)[is_random:] == columns[name].shape[1:]:
                    columns[name][places] = np.asarray(value)[own] if is_random else value
        return x

    def outcome(self, rows: Indices) -> Outcome:
        """A vector is as long as in the longest, and is filled up with NaN."""
        outputs, faults, held = Outputs(), dict[int, Fault](), list(self.holding(rows))
        for block, _, _ in held:
            for name, length in block.lengths.items():
                if name not in outputs or (length or 0) > np.size(outputs[name][0]):
                    outputs[name] = np.full((len(rows), length) if length else len(rows), np.nan)
        for block, places, own in held:
            for name, part in block.outputs.items():
                outputs[name].reshape(len(rows), -1)[places, : part[0].size] = part[own].reshape(len(own), -1)
            faults |= {at: Fault(cause) for at, cause in causes_at(block.faults, own, places).items()}
        return Outcome(outputs, faults)

    def judged(self, rows: Indices, judge: str | None) -> Array:
        """The g that was stored with each call, if that limit state gave it."""
        g = np.full(len(rows), np.nan)
        for block, places, own in self.holding(rows):
            g[places] = block.table[own, -1] if block.part.judge == judge else np.nan
        return g


def causes_at(causes: dict[int, str], rows: Indices, places: Indices) -> dict[int, str]:
    """Those of the `rows`, by the place of each."""
    pairs = zip(places.tolist(), rows.tolist(), strict=True) if causes else ()
    return {place: causes[row] for place, row in pairs if row in causes}
