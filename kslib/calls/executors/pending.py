"""Asking a person for calls: a table of points whose outputs are to be filled in."""

from collections.abc import Iterator
from itertools import count
from pathlib import Path

import numpy as np

from kslib.arrays import Array
from kslib.calls.calling import Outcome
from kslib.calls.executors.executor import Executor, Job
from kslib.calls.ledger.ledger import Ledger
from kslib.calls.ledger.reading import Reading
from kslib.calls.ledger.records import Part, pack, split, unpack
from kslib.calls.problem import Problem, physical_columns
from kslib.errors import CallsPending, SpecError, StorageError
from kslib.files.records import Record
from kslib.files.tables import write_table
from kslib.files.writing import move_to_first_free
from kslib.models.fingerprints import digest_of
from kslib.models.manual import Manual
from kslib.models.model import as_matrix
from kslib.models.outputs import by_element
from kslib.processes.site import Site

PENDING_FILES = ("pending.csv", "pending.xlsx")
ANSWERED_FOLDER = "answered"
MOST_ROWS = 10_000


def batch_by_hand(dimension: int) -> int:
    """A round takes someone's attention, and often a day, however few its calls."""
    return min(max(4 * dimension, 16), 64)


def rounds_in(ledger: Ledger, folder: str) -> list[tuple[Record, dict[int, Array]]]:
    """For each form of table there, the latest last: its last round, and all its points by their numbers."""
    forms = dict[str, tuple[Record, dict[int, Array]]]()
    for each in (each for each in ledger.records["asked"] if each["folder"] == folder):
        form = repr([each[key] for key in ("columns", "constants", "responses")])
        points = dict(zip(each["asked"], unpack(each["points"]).reshape(len(each["asked"]), -1), strict=True))
        forms[form] = each, forms.pop(form, (each, {}))[1] | points
    return list(forms.values())


def tables_read(ledger: Ledger, folder: str) -> dict[str, Record]:
    """What each table of that folder held when it was last read, by its place in the ledger's, the latest first."""
    tables = dict[str, Record]()
    for record in reversed(ledger.records["cells"]):
        if Path(record["table"]).parent in (Path(folder), Path(folder, ANSWERED_FOLDER)):
            tables.setdefault(record["table"], record)
    return tables


def tables_in(folder: Path) -> list[Path]:
    return [file for name in PENDING_FILES if (file := folder / name).is_file()]


def archive(path: Path) -> Path:
    """What someone has typed is never overwritten."""
    folder = path.with_name(ANSWERED_FOLDER)
    names = (folder / f"round-{number}{path.suffix}" for number in count(1))
    try:
        folder.mkdir(exist_ok=True)
        return move_to_first_free(path, names)
    except OSError as error:
        raise StorageError(f"{path} cannot be moved to {folder}: {error.strerror}; close it elsewhere") from None


class ByHand(Executor):
    """It is given only what the ledger cannot answer, and ends the question by asking for that."""

    def __init__(
        self, problem: Problem, site: Site, reading: Reading, part: Part, home: Path, folder: str, listed: set[int]
    ) -> None:
        """Its tables are in that `folder` of `home`. `listed` are the points of one that is half filled in."""
        assert isinstance(problem.model, Manual)
        super().__init__(problem.model, site)
        self._outputs, self._inputs, self._reading = list(problem.model.outputs), problem.inputs, reading
        self._ledger, self._home, self._folder, self._listed = reading.ledger, home, folder, listed
        self._part = part

    def map(self, jobs: Iterator[Job]) -> Iterator[tuple[Job, Outcome]]:
        points: dict[bytes, Array] = {}
        for job in jobs:
            points |= {x.tobytes(): x for x in as_matrix(job.values)}
            if len(points) > MOST_ROWS:
                raise SpecError(f"the method asks for over {MOST_ROWS:,} calls by hand at once: use `method: auto`")
        if points:
            # The doubts come now, since a wrong value makes the method ask for the wrong points.
            raise CallsPending("\n".join([self._ask(points), *(f"warning: {doubt}" for doubt in self.doubts())]))
        return iter(())

    def doubts(self) -> list[str]:
        from kslib.calls.executors.slips import find_slips  # loads SciPy

        (last, points), found = self._last_round, []
        if not points:
            return []
        x, part = np.array(list(points.values())), self._ledger.parts[last["by"]]
        if not self._reading.identity.has_read(part.reads, part.assumed):
            return []
        places, rows = self._reading.recall(split(x, part.inputs) | part.fixed)
        outcome = self._ledger.blocks.outcome(rows)
        valued, read = outcome.answered(len(rows)), [column in last["spreads"] for column in last["columns"]]
        for name, y in outcome.outputs.items() if valued.any() else ():
            for row, expected in find_slips(x[places[valued]][:, read], y[valued]):
                place, mend = self._place_of(list(points)[places[valued][row]])
                found.append(
                    f"{place} has {name} = {y[valued][row]:.10g}, where the other calls suggest about "
                    f"{expected:.4g}. If that is a slip, correct it {mend} and run the same command again."
                )
        return found

    @property
    def _last_round(self) -> tuple[Record, dict[int, Array]]:
        return [(Record(), dict[int, Array]()), *rounds_in(self._ledger, self._folder)][-1]

    def _place_of(self, number: int) -> tuple[str, str]:
        for name, table in tables_read(self._ledger, self._folder).items():
            if (cells := table["cells"].get(str(number))) and (self._home / name).is_file():
                return f"{self._home / name}: row {cells[0]} (point {number})", "there"
        return f"Point {number}", f"by a row with its number in {self._home / self._folder / PENDING_FILES[0]},"

    def _put_away(self, file: Path) -> Path:
        """Its rows can still be corrected."""
        kept = archive(file)
        if table := tables_read(self._ledger, self._folder).get(file.relative_to(self._home).as_posix()):
            self._ledger.append(
                table | {"table": kept.relative_to(self._home).as_posix(), "digest": digest_of(kept)}
            )
            self._ledger.append(table | {"cells": {}})
        return kept

    def _ask(self, points: dict[bytes, Array]) -> str:
        folder, layout = self._home / self._folder, self._layout(physical_columns(self._inputs))
        (last, asked), path = self._last_round, folder / PENDING_FILES[0]
        listed = {x.tobytes() for number, x in asked.items() if number in self._listed}
        outputs, calls = " and ".join(self._outputs), f"{len(points):,} point{'s' * (len(points) > 1)}"
        if tables_in(folder) and points.keys() <= listed and last["constants"] == layout["constants"]:
            return f"{path} still lacks {outputs} at {calls}. Fill them in, and run the same command again."
        old, first = [self._put_away(file) for file in tables_in(folder)], 1 + max(last.get("asked", [0]))
        numbers, x = list(range(first, first + len(points))), np.array(list(points.values()))
        record = {"asked": numbers, "by": self._part.number, "folder": self._folder, **layout}
        self._ledger.append(record | {"points": pack(x)}, sync=True)
        self._write(path, record, x)
        kept = f" The table that was there is now {old[0]}." if old else ""
        return f"Run the model at the {calls} in {path}, fill in {outputs}, and run the same command again.{kept}"

    def _layout(self, columns: list[str]) -> Record:
        """All that reading the table back needs, even after the spec has changed."""
        inputs, reads = self._inputs, self.model.reads or ()
        spreads = {name: marginal.spread for name, marginal in inputs.marginals.items()}
        owners = {column: column.partition("[")[0] for column in columns}
        taken = {name.lower() for name in (*inputs.inputs, *self._outputs)}
        return {
            "title": next(title for extra in count() if (title := "point" + "_" * extra) not in taken),
            "columns": columns,
            "spreads": {column: float(spreads[name]) for column, name in owners.items() if name in reads},
            "constants": by_element(inputs.constants_among(reads)),
            "responses": self._outputs,
        }

    def _write(self, path: Path, record: Record, x: Array) -> None:
        shown = x[:, [column in record["spreads"] for column in record["columns"]]].tolist()
        rest = [*record["constants"].values(), *[None] * len(self._outputs)]
        header = [record["title"], *record["spreads"], *record["constants"], *self._outputs]
        write_table(path, [header, *([n, *row, *rest] for n, row in zip(record["asked"], shown, strict=True))])
