"""The journals of releases 0.1 and 0.2, as records of today's format. Their files are only ever read.

A folder had a `journal.jsonl` for one model with one set of constants. Those of its earlier models lay beside it as
`journal-N.jsonl`, and were trusted if it listed them. Each further model of a sweep had such a folder of its own.
"""

import hashlib
import json
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from kslib.arrays import Array
from kslib.calls.ledger.identity import Identity, digest
from kslib.calls.ledger.records import (
    FORMAT_VERSION,
    Part,
    calls_record,
    judged_record,
    keys_of,
    part_record,
    split,
    stage_record,
    unpack,
)
from kslib.calls.ledger.used_files import UsedFiles
from kslib.calls.problem import Problem
from kslib.files.records import Record, read_records
from kslib.models.file_states import Role
from kslib.models.fingerprints import is_code, signature_of
from kslib.models.model import NO_FILES
from kslib.models.outputs import Lengths, count_numbers
from kslib.models.program import Program
from kslib.models.templates import LONGEST_NUMBER

_JOURNAL = "journal.jsonl"
_COPYING_SECONDS = 2.0
_MOST_CHECKED = 20_000  # calls, among which those of a check are sought
_UNRECORDED = "An earlier reliab kept no record of {}: if that has changed, run with --fresh."
_OVERLONG = (
    "Up to {:,} stored calls gave the solver a number of over {} characters. "
    "If it reads no more than that, as CalculiX does, they are wrong: run with --fresh."
)


def is_old(path: Path) -> bool:
    first = next(read_records(path), {}) if path.is_file() else {}
    return first.get("format_version", FORMAT_VERSION) < FORMAT_VERSION or (
        "outputs" in first and "calls" not in first
    )


class Import:
    """The records of some journals. Without its problem, a journal's serve only to list the calls."""

    def __init__(self, folder: Path, journals: dict[Path, Problem | None], first_part: int = 0) -> None:
        self._folder, self._journals, self._parts = folder, journals, first_part
        self._calls = self._overlong = 0

    @classmethod
    def of_model(
        cls,
        folder: Path,
        problems: Sequence[Problem],
        done: Collection[str],
        first_part: int,
        note: Callable[[str], None],
    ) -> "Import":
        """Of the `problems`, which differ in their constants. `done` are the marks of journals to leave out."""
        files, journals = list[Path](), dict[Path, Problem | None]()
        for live in filter(is_old, (*sorted(folder.glob(f"other-models/*/{_JOURNAL}")), folder / _JOURNAL)):
            files += [
                *(live.with_name(Path(name).name) for name in _last(live, "trusted").get("trusted", ())),
                live,
            ]
        for file in (file for file in files if is_old(file) and _mark(file, folder) not in done):
            header, last = _last(file, "model"), _last_inputs(folder)
            if problem := next((each for each in problems if _is_of(header, each, last)), None):
                if edited := _saved_later(file, problem):
                    note(f"{edited} was saved after {file.relative_to(folder)}, so the calls there are not used")
                else:
                    journals[file] = problem
        return cls(folder, journals, first_part)

    def __iter__(self) -> Iterator[Record]:
        seed, is_first, is_finished = None, self._parts == 0, not any(self._folder.glob(".unfinished-*"))
        for journal in self._journals:
            yield from self._records_of(journal)
            seed = _last(journal, "model").get("seed", seed)
            if journal.name == _JOURNAL or journal == list(self._journals)[-1]:
                is_finished &= self._has_ended
        if (
            self._journals and is_first
        ):  # no question of today's repeats theirs, so one that goes on learns from all
            yield {"command": "begun", "first": max(self._parts - 1, 0), "since": 0, "resume": True, "seed": seed}
            if is_finished:
                yield {"command": "ended", "parts": self._parts, "seconds": None}
        yield from ({"imported": _mark(journal, self._folder)} for journal in self._journals)

    def doubts(self) -> list[str]:
        footprint = next((problem.model.footprint for problem in self._journals.values() if problem), NO_FILES)
        names = UsedFiles(footprint).names(file for file, state in footprint.known if state.digest)
        overlong = _OVERLONG.format(self._overlong, LONGEST_NUMBER)
        return [overlong] * bool(self._overlong) + [_UNRECORDED.format(names)] * bool(names)

    def _records_of(self, journal: Path) -> Iterator[Record]:
        part, header, problem, self._has_ended = None, Record(), self._journals[journal], False
        keys, checks, seeds, is_fair = dict[str, int](), dict[str, dict[int, Record]](), set[int](), True
        place = journal.parent.relative_to(self._folder)
        for record in read_records(journal):
            if "model" in record:
                header, self._has_ended = record, False
                part = replace(self._part_of(header, problem), opinion=place.name.partition("-")[2])
                if header.get("opens"):  # the same random numbers again make no independent stages
                    is_fair = header.get("learns") or header["seed"] not in seeds
                seeds.add(header["seed"])
                yield part_record(part) | {"retries": bool(header.get("retry_failed"))}
            elif part is None:
                continue
            elif "rows" in record:
                yield self._calls_of(record, part, keys, None if "written_by" in header else problem)
            elif "check" in record and is_fair:
                checks.setdefault(record["check"], {})[record["first"]] = record | {"part": part.number}
            elif "lost" in record:
                checks, is_fair = {}, False
            elif "asked" in record and journal.name == _JOURNAL:
                terms = {key: value for key, value in record.items() if key != "format_version"}
                yield terms | {"by": part.number, "folder": place.as_posix()}
            self._has_ended |= "finished" in record
        for name, pieces in checks.items():
            yield from _stage_of(name, list(pieces.values()), keys)

    def _part_of(self, header: Record, problem: Problem | None) -> Part:
        inputs, given = _inputs_of(header["columns"]), header.get("given")
        if given is not None:
            fixed = {name: value for name, value in given.items() if name not in inputs}
            reads = {name: len(value) if isinstance(value, list) else None for name, value in fixed.items()}
            reads |= {name: length for name, length in inputs.items() if name in given}
        elif problem:
            identity = Identity.of(problem)
            fixed, reads = identity.fixed_in(problem), identity.reads
        else:
            fixed, reads = {}, inputs
        judge = None if header["limit_state"] == "several" else header["limit_state"]
        assumed, responses = header.get("assumed", False), header.get("responses", False)
        number, self._parts = self._parts, self._parts + 1
        return Part(
            reads, assumed, header["patience"], True, responses, number, inputs, fixed, judge, origin=number
        )

    def _calls_of(self, record: Record, part: Part, keys: dict[str, int], unsigned: Problem | None) -> Record:
        """Adds their `keys`, by those that a check names. The first release left its journals `unsigned`."""
        lengths, width = dict.fromkeys(record["outputs"]) | record.get("lengths", {}), count_numbers(part.inputs)
        table = unpack(record["rows"]).reshape(-1, width + count_numbers(lengths) + 1)
        values, rejections = split(table, part.inputs) | part.fixed, dict(record.get("rejections", ()))
        if record.get("rejudged"):
            return judged_record(part.number, keys_of(values, part.inputs), table[:, -1], rejections)
        if len(keys) < _MOST_CHECKED:
            keys.update(zip(map(_rough_key, table[:, :width]), keys_of(values, part.reads).tolist(), strict=True))
        if unsigned and isinstance(model := unsigned.model, Program):
            self._overlong += _count_overlong(values, model.unformatted, len(table))
        numbers, self._calls = self._calls + np.arange(len(table)), self._calls + len(table)
        return calls_record(
            part.number, np.column_stack([numbers, table]), lengths, dict(record["faults"]), rejections
        )


def _stage_of(name: str, pieces: list[Record], keys: dict[str, int]) -> Iterator[Record]:
    named = [key for piece in pieces for key in piece["keys"]]
    if named and all(key in keys for key in named):
        log_volumes = np.concatenate([piece["log_volumes"] for piece in pieces])
        own = np.array([keys[key] for key in named], np.uint64)
        yield stage_record(pieces[0]["part"], name, pieces[0]["support"], own, log_volumes)


def _is_of(header: Record, problem: Problem, last: dict[str, Any]) -> bool:
    model, inputs = problem.model, problem.inputs
    if (given := header.get("given")) is not None:
        order = tuple(name for name in given if name in inputs.random) if model.reads is None else None
        varied = tuple(name for name in given if name in _inputs_of(header["columns"]))  # by a design
        return header["model"] in (digest(model.definition, order), digest(model.definition, order and varied))
    # The first release hashed the constants too, read or not. The `last` result tells what the unread ones were.
    if problem.limit_state is not None and not isinstance(model, Program):
        sizes = [(name, inputs.sizes[name]) for name in inputs.random]
        return header.get("model") == digest(
            "responses", model.definition, sizes, inputs.constants_among(model.reads)
        )
    reads = Identity.of(problem).reads
    unread = {name: last.get(name) for name in inputs.constants if name not in reads}
    known = (inputs.constants, inputs.constants | unread)
    return header.get("model") in [digest(model.definition, inputs.sizes, constants) for constants in known]


def _saved_later(journal: Path, problem: Problem) -> str:
    """The names of such files. Only their times tell, which a copy of the whole project renews together."""
    footprint = problem.model.footprint

    def saved(file: Path) -> float:
        return signature.modified / 1e9 if (signature := signature_of(file)) else 0.0

    known = dict(footprint.known)
    as_old = max(map(saved, (journal, *(stamp.file for stamp in footprint.stamps if stamp.file not in known))))
    used = (file for file, state in known.items() if state.role == Role.READ or is_code(file))
    return UsedFiles(footprint).names(file for file in used if saved(file) > as_old + _COPYING_SECONDS)


def _last(journal: Path, key: str) -> Record:
    candidates = read_records(journal, containing=f'"{key}":'.encode())  # also calls of a response with that name
    return [{}, *(record for record in candidates if key in record)][-1]


def _last_inputs(folder: Path) -> dict[str, Any]:
    for name in ("result.json", "result-previous.json"):
        with suppress(OSError, ValueError, LookupError, TypeError):
            return dict(json.loads((folder / name).read_bytes())["spec"]["inputs"])
    return {}


def _inputs_of(columns: list[str]) -> Lengths:
    groups = ((name, list(alike)) for name, alike in groupby(columns, lambda column: column.partition("[")[0]))
    return {name: None if alike == [name] else len(alike) for name, alike in groups}


def _mark(journal: Path, folder: Path) -> str:
    """The earlier release may yet add to it."""
    return f"{journal.relative_to(folder).as_posix()} {journal.stat().st_size}"


def _rough_key(x: Array) -> str:
    leading_bits = (np.ascontiguousarray(x).view(np.uint64) + (1 << 15)) >> 16
    return hashlib.blake2b(leading_bits.tobytes(), digest_size=8).hexdigest()


def _count_overlong(values: dict[str, Any], unformatted: Collection[str], count: int) -> int:
    """The first release wrote every digit of a number, however many."""
    overlong = np.zeros(count, dtype=bool)
    for value in (value for name, value in values.items() if name in unformatted and not isinstance(value, list)):
        rows = np.column_stack([np.broadcast_to(value, (count, *np.shape(value)[1:]))]).tolist()
        overlong |= [any(len(repr(number)) > LONGEST_NUMBER for number in row) for row in rows]
    return int(overlong.sum())
