"""A question's view of a ledger: the calls that answer its points, and those that it may learn from.

A seeded method asks for the same points again if it starts from the same calls. So a part records from which
others it has learned, and a question that the ledger has seen before is given just those.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property

import numpy as np

from kslib.arrays import Array, Indices, Mask, without_repeats
from kslib.calls.ledger.blocks import Block
from kslib.calls.ledger.identity import Identity, digest
from kslib.calls.ledger.ledger import Ledger
from kslib.calls.ledger.records import Part, keys_of, stage_record
from kslib.errors import PathParted
from kslib.files.records import Record
from kslib.models.model import Values
from kslib.models.outputs import Lengths

_NEGLIGIBLE_SHARE = 0.3  # of the stored calls: a new start learns from them all, but draws some stages again


class Reading:
    def __init__(
        self, ledger: Ledger, identity: Identity, terms: Part, met: set[int] | None, alone: bool, most_learned: int
    ) -> None:
        """`met` are the rows that the command's questions have asked for; None where they share no calls.

        A question that is `alone` learns only from those with its own seed and method. `most_learned` is the number
        of calls that its method could start from.
        """
        self.ledger, self.identity, self.terms, self._met, self._alone = ledger, identity, terms, met, alone
        self.is_shared, self._asked = met is not None, 0
        self._keys, self._rows = np.empty(0, np.uint64), np.empty(0, np.intp)
        self._valid: Mask = np.empty(0, dtype=bool)
        self._indexed, self._own_rows, self._own_stages = 0, list[Indices](), list[Record]()
        self._index()
        self._earlier, self.is_whole = self._latest(lambda part: most_learned > 0 and self._has_learned_from(part))
        """Whether no call is missing because it failed, so that they are a fair sample."""
        self.has_earlier = len(self._earlier) > 0
        self._awaited = self._latest(lambda part: most_learned > 0 and part.origin == terms.origin)[0]
        # Far into a long run, a new start could not learn from as much as the run has reused.
        self._few = max(len(self._awaited) - most_learned, _NEGLIGIBLE_SHARE * len(self._awaited))

    @property
    def known(self) -> Indices:
        """The rows that it may learn from, in the order in which they were asked for. Its own come last."""
        self._index()
        own = np.hstack([np.empty((2, 0), np.intp), *self._own_rows])
        return without_repeats(np.append(self._earlier, own[1, np.argsort(own[0])]))

    @cached_property
    def salt(self) -> int:
        """For random numbers that are independent of the earlier calls, which the seed's own may have drawn."""
        return int(self._keys[np.isin(self._rows, self._earlier)].sum())

    @property
    def stages(self) -> list[Record]:
        """Of two that drew the same random numbers, only the later counts."""
        parts, stored = self.ledger.parts, self.ledger.records["stage"] * self.is_whole
        earlier = (
            each for each in stored if each["stage"] in parts and self._has_learned_from(parts[each["stage"]])
        )
        return list({each["draw"]: each for each in (*earlier, *self._own_stages)}.values())

    def rows_with(self, keys: np.ndarray) -> Indices:
        """The latest call with each key, or -1."""
        if not len(self._keys):
            return np.full(len(keys), -1)
        places = np.searchsorted(self._keys, keys, side="right") - 1
        return np.where(self._keys[places] == keys, self._rows[places], -1)

    def recall(self, values: Values) -> tuple[Indices, Indices]:
        """The places of the points that are the same to the model as a stored call, and the rows of those."""
        rows = self.rows_with(keys_of(values, self.identity.reads)) if len(self._keys) else self._rows
        places = np.flatnonzero(rows >= 0)
        places = places[self._valid[rows[places]]]
        return places, rows[places]

    def number(self, count: int) -> int:
        """That of the first of so many further points."""
        self._asked += count
        return self._asked - count

    def keeps(self, count: int, width: int, seconds: float) -> bool:
        return self.is_shared or bool(self.ledger.path and self.ledger.room.wants(count, width, seconds))

    def meet(self, numbers: Indices, rows: Indices) -> Mask:
        """Whether the command has asked for each before."""
        if self._met is None or not len(rows):
            return np.zeros(len(rows), dtype=bool)
        before = np.array([row in self._met for row in rows.tolist()])
        self._met.update(rows.tolist())
        self._own_rows.append(np.array([numbers, rows]))
        return before

    def add(self, block: Block, seconds: float) -> None:
        self.ledger.store(block, seconds)
        if self._met is not None:
            self.meet(block.table[:, 0].astype(np.intp), self.ledger.hold(block))

    def add_stage(self, part: Part, seed: int, support: str, keys: np.ndarray, log_volumes: Array) -> None:
        draw = digest(seed, self.salt, part.fixed, len(self._own_stages))[:16]
        self._own_stages.append(record := stage_record(part.number, draw, support, keys, log_volumes))
        stored = (each for each in self.ledger.records["stage"] if each["stage"] in self.ledger.parts)
        if not any(each["keys"] == record["keys"] and each["draw"] == draw for each in stored):
            self.ledger.append(record)

    def before_batch(self, blocks: Iterable[Values]) -> None:
        """Raises PathParted if a method that learns asks for a new point while many stored ones are yet to come.

        Another processor rounds differently, for instance.
        """
        self._index()
        if len(self._awaited) > self._few:
            rows = np.concatenate([[], *(self.rows_with(keys_of(each, self.identity.reads)) for each in blocks)])
            self._awaited = self._awaited[~np.isin(self._awaited, rows)]
            if (rows < 0).any() and len(self._awaited) > self._few:
                raise PathParted

    def _has_learned_from(self, part: Part) -> bool:
        terms = self.terms
        return terms.learns_from <= part.number < terms.origin and (
            not self._alone or part.opinion == terms.opinion
        )

    def _own_model(self, first: int = 0) -> Iterator[tuple[int, Block]]:
        blocks = self.ledger.blocks
        for start, block in zip(blocks.starts[first:], blocks[first:], strict=False):
            if self.identity.has_read(block.part.reads, block.part.assumed):
                yield start, block

    def _index(self) -> None:
        """Of the blocks that have come since."""
        blocks, terms = self.ledger.blocks, self.terms
        new, self._indexed = list(self._own_model(self._indexed)), len(blocks)
        if not new:
            return
        self._valid, usual = np.pad(self._valid, (0, blocks.starts[-1] - len(self._valid))), _usual_lengths(new)
        for start, block in new:
            part, valid = block.part, self._valid[start : start + len(block)]
            valid[:] = block.lengths == usual[repr(part.fixed)]
            stands = part.tolerant and part.patience == terms.patience and part.number >= self.ledger.retried_before
            valid[list(block.faults)] = stands and terms.tolerant
        keys = np.concatenate([block.keys(self.identity.reads) for _, block in new])
        rows = np.concatenate([start + np.arange(len(block)) for start, block in new])
        order = np.argsort(keys, kind="stable")
        places = np.searchsorted(self._keys, keys[order], side="right")
        self._keys = np.insert(self._keys, places, keys[order])
        self._rows = np.insert(self._rows, places, rows[order])

    def _latest(self, wanted: Callable[[Part], bool]) -> tuple[Indices, bool]:
        """The valid calls at the points of those parts, whichever ended first, and whether all are valid."""
        blocks = [block for _, block in self._own_model() if wanted(block.part)]
        if not blocks:
            return np.empty(0, np.intp), True
        origins = np.repeat([block.part.origin for block in blocks], list(map(len, blocks)))
        order = np.lexsort([np.concatenate([block.table[:, 0] for block in blocks]), origins])
        keys = np.concatenate([block.keys(self.identity.reads) for block in blocks])
        rows = without_repeats(self.rows_with(keys[order]))
        return rows[self._valid[rows]], bool(self._valid[rows].all())


def _usual_lengths(blocks: list[tuple[int, Block]]) -> dict[str, Lengths]:
    """For each set of constants. A call whose outputs had other names or lengths has stopped a run."""
    counts = Counter[tuple[str, frozenset]]()
    for _, block in blocks:
        counts[repr(block.part.fixed), frozenset(block.lengths.items())] += len(block) - len(block.faults)
    return {fixed: dict(lengths) for (fixed, lengths), _ in reversed(counts.most_common())}
