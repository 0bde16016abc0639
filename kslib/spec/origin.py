"""Where a spec came from, so that an error can name the file and the line."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from kslib.errors import SpecError
from kslib.files.text import printable

Place = tuple[str | int, ...]
"""The keys and list positions that lead to a value."""

COMMAND_LINE = 0
"""Stands for the line of a value that came from `--set`, `--method` or `--seed`."""

MAX_FAULTS_SHOWN = 30


class Fault(NamedTuple):
    place: Place
    message: str
    line: int | None = None
    """Given where the place does not tell it."""
    below: int = 0
    """Lines below the place's key, in a text of several lines."""


class Faults(Exception):
    """Raised by the parts of the loader that do not know which file they are reading."""

    def __init__(self, *faults: Fault) -> None:
        super().__init__(*faults)
        self.faults = faults


@dataclass(frozen=True)
class Origin:
    file: Path | None = field(default=None, compare=False)
    folder: Path = field(default_factory=Path.cwd)
    lines: Mapping[Place, int] = field(default_factory=dict, compare=False, repr=False)
    limit_state: Place = field(default=("limit_state",), compare=False)
    """Where the file has it: elsewhere, for a spec that stands for one of its checks."""

    def error(self, faults: Iterable[Fault]) -> SpecError:
        """One error that lists the faults in the file's order, a line each."""
        faults = (
            fault._replace(place=(*self.limit_state, *fault.place[1:]))
            if fault.place[:1] == ("limit_state",)
            else fault
            for fault in faults
        )
        ordered = sorted(dict.fromkeys(faults), key=lambda fault: self._line(fault) or 0)
        report = [self._describe(fault) for fault in ordered[:MAX_FAULTS_SHOWN]]
        if len(ordered) > MAX_FAULTS_SHOWN:
            report.append(f"... and {len(ordered) - MAX_FAULTS_SHOWN} more")
        return SpecError("\n".join(report))

    def _line(self, fault: Fault) -> int | None:
        """A missing key has no line, so it takes that of the nearest section around it."""
        if fault.line is not None:
            return fault.line
        place = fault.place
        while place and place not in self.lines:
            place = place[:-1]
        line = self.lines.get(place)
        return line and line + fault.below

    def _describe(self, fault: Fault) -> str:
        line = self._line(fault)
        where = str(self.file or "spec")
        if line is not None:
            where += " (command line)" if line == COMMAND_LINE else f", line {line}"
        path = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in fault.place)
        return printable(": ".join(filter(None, (where, path.removeprefix("."), fault.message))))
