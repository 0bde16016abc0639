"""Asking a person for calls: a table of points whose outputs are to be filled in."""

from collections.abc import Iterator
from functools import cached_property
from itertools import count
from pathlib import Path

import numpy as np

from kslib.arrays import Array
from kslib.calls.calling import Outcome
from kslib.calls.executors.executor import Job, Pool
from kslib.calls.ledger.journal import Journal
from kslib.calls.ledger.journal_contents import key_of
from kslib.calls.ledger.journal_records import pack, unpack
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


def asked_points(rounds: list[Record], columns: list[str]) -> dict[int, Array]:
    """By their numbers, which run on from round to round."""
    points: dict[int, Array] = {}
    for record in (record for record in rounds if record["columns"] == columns):
        points |= dict(zip(record["asked"], unpack(record["points"], len(columns)), strict=True))
    return points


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


class ManualPool(Pool):
    """It is given only what the journal cannot answer, and ends the run by asking for that."""

    def __init__(self, problem: Problem, site: Site, folder: Path, journal: Journal, listed: set[int]) -> None:
        """`listed` are the numbers of the points in a table that is still being filled in."""
        assert isinstance(problem.model, Manual)
        super().__init__(problem.model, site, tolerant=False)
        self._outputs, self._inputs = list(problem.model.outputs), problem.inputs
        self._folder, self._journal, self._listed = folder, journal, listed

    def map(self, jobs: Iterator[Job]) -> Iterator[tuple[Job, Outcome]]:
        points: dict[bytes, Array] = {}
        for job in jobs:
            points |= {key_of(x): x for x in as_matrix(job.values)}
            if len(points) > MOST_ROWS:
                raise SpecError(f"the method asks for over {MOST_ROWS:,} calls by hand at once: use `method: auto`")
        if points:
            # The doubts come now, since a wrong value makes the method ask for the wrong points.
            raise CallsPending("\n".join([self._ask(points), *(f"warning: {doubt}" for doubt in self.doubts())]))
        return iter(())

    def doubts(self) -> list[str]:
        return self._doubts

    @cached_property
    def _doubts(self) -> list[str]:
        from kslib.calls.executors.slips import find_slips  # loads SciPy

        contents, found = self._journal.contents, []
        numbers = {key_of(x): number for number, x in asked_points(contents.asked, contents.columns).items()}
        calls = {numbers[key]: call for key, call in contents.calls.items() if key in numbers and not call.fault}
        read = [column.partition("[")[0] in (self.model.reads or ()) for column in contents.columns]
        x = np.array([call.x[read] for call in calls.values()])
        for name in self._outputs if calls else ():
            y = np.array([call.outputs[name] for call in calls.values()])
            for row, expected in find_slips(x, y):
                place, mend = self._place_of(list(calls)[row])
                found.append(
                    f"{place} has {name} = {y[row]:.10g}, where the other calls suggest about {expected:.4g}. "
                    f"If that is a slip, correct it {mend} and run the same command again."
                )
        return found

    def _place_of(self, number: int) -> tuple[str, str]:
        for name, table in reversed(self._journal.contents.tables.items()):
            if (cells := table["cells"].get(str(number))) and (self._folder / name).is_file():
                return f"{self._folder / name}: row {cells[0]} (point {number})", "there"
        return f"Point {number}", f"by a row with its number in {self._folder / PENDING_FILES[0]},"

    def _put_away(self, file: Path) -> Path:
        """Its rows can still be corrected."""
        kept, tables = archive(file), self._journal.contents.tables
        if table := tables.pop(file.name, None):
            name = f"{ANSWERED_FOLDER}/{kept.name}"
            tables[name] = table | {"table": name, "digest": digest_of(kept)}
            self._journal.append(tables[name])
        return kept

    def _ask(self, points: dict[bytes, Array]) -> str:
        rounds, path = self._journal.contents.asked, self._folder / PENDING_FILES[0]
        columns = physical_columns(self._inputs)
        known = {key_of(x): number for number, x in asked_points(rounds, columns).items()}
        outputs, calls = " and ".join(self._outputs), f"{len(points):,} point{'s' * (len(points) > 1)}"
        if tables_in(self._folder) and all(known.get(key) in self._listed for key in points):
            return f"{path} still lacks {outputs} at {calls}. Fill them in, and run the same command again."
        old = [self._put_away(file) for file in tables_in(self._folder)]
        first = 1 + max((number for record in rounds for number in record["asked"]), default=0)
        numbers, x = list(range(first, first + len(points))), np.array(list(points.values()))
        record = {"asked": numbers, **self._layout(columns), "points": pack(x)}
        self._journal.append(record, sync=True)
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
