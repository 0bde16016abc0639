"""A folder's ledgers. That of the spec's own model is `journal.jsonl`, and the others wait in `other-models`."""

import math
import os
import platform
import secrets
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from itertools import count
from pathlib import Path

import numpy as np
import scipy

from kslib import __version__
from kslib.calls.ledger.identity import Identity
from kslib.calls.ledger.importer import Import, is_old
from kslib.calls.ledger.ledger import Ledger
from kslib.calls.ledger.records import FORMAT_VERSION
from kslib.calls.ledger.used_files import UsedFiles, files_in
from kslib.calls.problem import Problem
from kslib.errors import StorageError
from kslib.files.records import Record, RecordFile, line_of, read_records
from kslib.files.writing import move_to_first_free, write_atomically
from kslib.posix.files import sync_folder

JOURNAL_FILE, BESIDE_AN_OLD_ONE, OTHER_MODELS_FOLDER = "journal.jsonl", "ledger.jsonl", "other-models"
KEY_LENGTH = 12
_WORTH_KEEPING_SECONDS = 0.1


def own_ledger(folder: Path) -> Path:
    """An earlier release's file keeps its name."""
    return folder / (BESIDE_AN_OLD_ONE if is_old(folder / JOURNAL_FILE) else JOURNAL_FILE)


class Shelf:
    def __init__(self, folder: Path, note: Callable[[str], None]) -> None:
        self.folder, self._note = folder, note

    def set_all_aside(self) -> None:
        """`--fresh` distrusts all calls of a folder, also those of models that this command does not use."""
        if (others := self.folder / OTHER_MODELS_FOLDER).is_dir():
            _move(others, (others.with_name(f"{others.name}-old-{number}") for number in count(1)))
        for file in filter(Path.exists, (self.folder / BESIDE_AN_OLD_ONE, self.folder / JOURNAL_FILE)):
            aside = _move(file, (file.with_stem(f"{file.stem}-{number}") for number in count(1)))
            self._note(f"starting afresh: the old calls are set aside in {aside.name}")

    def find(self, problem: Problem, identity: Identity, is_own: bool) -> tuple[Path, bool]:
        """The place for the model's ledger, which is moved there if it exists, and whether another was there."""
        own, model, footprint = own_ledger(self.folder), identity.model, problem.model.footprint
        found = next((file for file in self._ledgers_of(model) if not files_in(file, footprint).changed()), None)
        if not is_own:
            return _move(own, self._places(model)) if found == own else found or self._free_place(model), False
        if displaces := found != own and own.exists():
            files, other = files_in(own, footprint), model_of(own)
            change = "a callable may have changed" if problem.model.has_callable else "the model has changed"
            change += f", since it reads {files.names(files.changed())}" * (other == model)
            aside = _move(own, self._places(other or "damaged"))
            reason = change if other else f"{own.name} is damaged"
            self._note(f"{reason}: the old calls are set aside in {os.path.relpath(aside, self.folder)}")
        if found and found != own:
            self._note(f"{os.path.relpath(found, self.folder)} holds calls of the model as it is now")
            _move(found, [own])
        return own, displaces

    def open(self, path: Path, problems: Sequence[Problem], resume: bool, retry: bool, seed: int | None) -> Ledger:
        """With the calls that the command may use: all if it is to `resume`, or those of an unfinished one.

        The `problems` are the command's of this model. Without a `seed` it goes on with the last one, or draws one.
        """
        problem, model = problems[0], Identity.of(problems[0]).model
        head = line_of({"format_version": FORMAT_VERSION, "model": model})
        if not path.exists():
            write_atomically(path, head)
        doubts = self._import(path, model, problems) if resume or not _records_with(path, "command") else []
        commands = _records_with(path, "command")
        last: Record = commands[-1] if commands else {"command": "begun", "since": 0}
        if is_anew := last["command"] == "ended" and not resume:
            if _is_cheap(commands):
                write_atomically(path, head)
                last = last | {"parts": 0}
            else:
                self._note("starting anew; --resume would have reused the stored calls")
        since = 0 if resume else last["parts"] if is_anew else last["since"]
        ledger = Ledger(path, problem.model.footprint, self._note)
        ledger.load(read_records(path), since)
        ledger.files = UsedFiles(problem.model.footprint, ledger.records["files"])
        stored, failed = ledger.blocks.starts[-1], sum(len(block.faults) for block in ledger.blocks)
        retry |= failed == stored > 0  # as while a licence server is down
        if stored:
            which = "the finished run" if last["command"] == "ended" else "an unfinished run"
            again = f", whose {failed:,} failed ones count no longer" * bool(retry and failed)
            self._note(f"resuming {which}: the ledger holds {stored:,} calls{again}")
            ledger.files.find_doubts(self.folder.rglob("*.jsonl"))
            ledger.files.doubts += doubts
        for doubt in ledger.files.doubts:  # now, before further calls are paid for
            self._note(f"warning: {doubt}")
        seeds = [] if is_anew else [each["seed"] for each in commands if each.get("seed") is not None]
        seed = [draw_seed(), *seeds][-1] if seed is None else seed
        resume |= not is_anew and last.get("resume", False)
        begun = {"command": "begun", "first": ledger.next_part, "since": since, "resume": resume, "seed": seed}
        ledger.append(begun | {"retries": retry or is_anew, "model": model, "written_by": _writer()})
        ledger.keep_files(dict(problem.model.footprint.known))
        return ledger

    def _import(self, path: Path, model: str, problems: Sequence[Problem]) -> list[str]:
        """Once for each journal, as a ledger set aside may have shown it to be out of date. Returns doubts."""
        if not any(map(is_old, (self.folder / JOURNAL_FILE, *self.folder.glob(f"*/*/{JOURNAL_FILE}")))):
            return []
        done = {each["imported"] for file in self._ledgers_of(model) for each in _records_with(file, "imported")}
        first = max((each["part"] + 1 for each in _records_with(path, "part")), default=0)
        imported = Import.of_model(self.folder, problems, done, first, self._note)
        with closing(RecordFile(path)) as file:
            for record in imported:
                file.append(record, sync="imported" in record)
        return imported.doubts()

    def _ledgers_of(self, model: str) -> list[Path]:
        others = sorted((self.folder / OTHER_MODELS_FOLDER).glob(f"{model[:KEY_LENGTH]}-*.jsonl"))
        return [file for file in (own_ledger(self.folder), *others) if model_of(file) == model]

    def _free_place(self, model: str) -> Path:
        return next(place for place in self._places(model) if not place.exists())

    def _places(self, model: str) -> Iterable[Path]:
        try:
            (others := self.folder / OTHER_MODELS_FOLDER).mkdir(exist_ok=True)
        except OSError as error:
            raise StorageError(f"{others} cannot hold a ledger: {error.strerror}") from None
        return (others / f"{model[:KEY_LENGTH]}-{number}.jsonl" for number in count(1))


def draw_seed() -> int:
    return secrets.randbits(32)


def _writer() -> dict[str, str]:
    """What decides whether another run asks for the very same points."""
    versions = {"reliab": __version__, "python": platform.python_version(), "numpy": np.__version__}
    return versions | {"scipy": scipy.__version__, "platform": platform.platform()}


def model_of(path: Path) -> str | None:
    """Each command names it again, in case the first line is damaged."""
    records = read_records(path) if path.is_file() else ()
    head = next((each for each in records if "model" in each or "format_version" in each), Record())
    if head.get("format_version", 0) > FORMAT_VERSION:
        raise StorageError(f"{path} is from a later reliab: upgrade, or set it aside with --fresh")
    return head.get("model")


def _records_with(path: Path, kind: str) -> list[Record]:
    return [each for each in read_records(path, containing=f'{{"{kind}":'.encode()) if kind in each]


def _is_cheap(commands: list[Record]) -> bool:
    """A command that has not ended does not tell how long its calls took."""
    seconds = [math.inf if each.get("seconds") is None else each["seconds"] for each in commands[1::2]]
    return len(commands) == 2 * len(seconds) and sum(seconds) < _WORTH_KEEPING_SECONDS


def _move(path: Path, targets: Iterable[Path]) -> Path:
    try:
        moved = move_to_first_free(path, targets)
    except OSError as error:
        raise StorageError(f"{path} cannot be set aside: {error.strerror}") from None
    sync_folder(moved.parent)
    return moved
