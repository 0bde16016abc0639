"""All that is known of one model's calls. What is added goes to the end of its file, if it has one."""

import binascii
from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import groupby
from pathlib import Path

import numpy as np

from kslib.arrays import Array, Indices
from kslib.calls.ledger.blocks import Block, Blocks
from kslib.calls.ledger.records import FORMAT_VERSION, Part, calls_record, part_record
from kslib.calls.ledger.room import MOST_NUMBERS, Room
from kslib.calls.ledger.used_files import UsedFiles
from kslib.errors import StorageError
from kslib.files.records import Record, RecordFile
from kslib.models.file_states import FileStates, merge
from kslib.models.model import NO_FILES, Footprint
from kslib.models.outputs import Lengths, count_numbers

_KINDS = ("format_version", "command", "part", "judged", "stage", "files", "imported", "asked", "cells")
_UNSYNCED_SECONDS = 1.0  # the most model time that a power cut may cost
_RECORD_NUMBERS = 2**20  # so that a line is quick to read
_MOST_HELD = 25_000_000  # numbers of a command's new calls, with 12 more a call for its place in an index


class Ledger:
    def __init__(
        self, path: Path | None = None, footprint: Footprint = NO_FILES, note: Callable[[str], None] = print
    ) -> None:
        self.path, self.files, self.blocks = path, UsedFiles(footprint), Blocks()
        self.parts: dict[int, Part] = {}
        self.records: dict[str, list[Record]] = {kind: [] for kind in _KINDS}
        """All but those of calls."""
        self.next_part = self.retried_before = 0
        """The failed calls of the parts before that one are to be made again."""
        self.seconds = 0.0
        """Of this command's calls."""
        self.room, self._unsynced, self._held = Room(note), 0.0, 0
        self._file: RecordFile | None = None

    def load(self, records: Iterable[Record], since: int = 0) -> None:
        """The parts before `since` are left out. A record that has lost its part, by damage, is too."""
        for (number, lengths), alike in groupby(records, lambda each: (each.get("calls"), each.get("outputs"))):
            if number is None:
                for record in alike:
                    self._take(record, since)
            elif part := self.parts.get(number):
                self.blocks.add(self._joined(part, lengths, alike))

    def append(self, record: Record, sync: bool = False) -> None:
        """Any record but one of calls."""
        self._write(record, sync)
        self._take(record, 0)

    def begin(self, part: Part) -> Part:
        """The same part, under the next number."""
        self.append(part_record(part := replace(part, number=self.next_part)))
        return part

    def store(self, block: Block, seconds: float) -> None:
        """Write finished calls, where that pays."""
        self.seconds += seconds
        count, width = block.table.shape
        count = self.room.take(count, width, seconds, any(block.lengths.values())) if self.path else 0
        size = max(_RECORD_NUMBERS // width, 1)
        for first in range(0, count, size):
            some = (
                block if len(block) <= min(count, size) else block.only(np.arange(first, min(first + size, count)))
            )
            self._unsynced += seconds * len(some) / count
            sync = self._unsynced >= _UNSYNCED_SECONDS
            self._write(
                calls_record(some.part.number, some.table, some.lengths, some.faults, some.rejections), sync
            )
            self._unsynced *= not sync

    def hold(self, block: Block) -> Indices:
        """Keep them in memory for the questions to come, and give their rows. Past a limit there are none."""
        self._held += block.table.size + 12 * len(block)
        return self.blocks.add(block) if self._held <= _MOST_HELD else np.empty(0, dtype=np.intp)

    def keep_files(self, files: FileStates) -> None:
        if files and (news := merge(self.files.states, files)):
            self._write(self.files.record(news))

    def end(self) -> None:
        """The command has finished, so that only `--resume` reuses its calls."""
        ended = {"command": "ended", "parts": self.next_part, "seconds": round(self.seconds, 6)}
        self.append(ended, sync=self._unsynced > 0.1)

    def close(self) -> None:
        """Its file is opened again when there is more to write."""
        file, self._file = self._file, None
        if file:
            file.close()

    def _write(self, record: Record, sync: bool = False) -> None:
        if self.path:
            self._file = self._file or RecordFile(self.path)
            self._file.append(record, sync)

    def _take(self, record: Record, since: int) -> None:
        if (kind := next(iter(record))) not in _KINDS or record.get("format_version", 0) > FORMAT_VERSION:
            raise StorageError(f"{self.path} is from a later reliab: upgrade, or set it aside with --fresh")
        if record.get("retries"):
            self.retried_before = self.next_part
        if kind == "part":
            self.next_part = record["part"] + 1
            if record["part"] >= since:
                self.parts[record["part"]] = Part(**record["terms"])
        else:
            self.records[kind].append(record)

    def _joined(self, part: Part, lengths: Lengths, records: Iterable[Record]) -> Block:
        width, has_vectors = count_numbers(part.inputs) + count_numbers(lengths) + 2, any(lengths.values())
        data, faults, rejections = bytearray(), dict[int, str](), dict[int, str]()
        for record in records:
            if "faults" in record or "rejections" in record:
                for causes, key in ((faults, "faults"), (rejections, "rejections")):
                    causes.update((len(data) // (8 * width) + row, cause) for row, cause in record.get(key, ()))
            data += binascii.a2b_base64(record["rows"])
            if has_vectors and len(data) > 8 * self.room.left:
                raise StorageError(
                    f"{self.path} passes the limit of {MOST_NUMBERS:,} numbers: leave out --resume, or use --fresh"
                )
        table: Array = np.frombuffer(data, "<f8").reshape(-1, width)
        self.room.left -= table.size * has_vectors
        return Block(part, lengths, table, faults, rejections)
