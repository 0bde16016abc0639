"""Finished runs as JSON Lines: a header that says what was scored, and then a line for each run."""

import gzip
import json
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

FORMAT_VERSION = 1


class GauntletError(Exception):
    """Bad usage, which gets a message and no traceback."""


@dataclass(frozen=True)
class Header:
    label: str
    code: str
    """A digest of kslib's source."""
    settings: list[str]
    seconds: float
    """The limit on a run's CPU time."""


@dataclass(frozen=True)
class Answer:
    place: str
    truth: float
    truth_cov: float
    value: float | None
    interval: list[float] | None
    """Only if it is verified."""


@dataclass(frozen=True)
class Run:
    family: str
    problem: str
    seed: int
    max_calls: int
    must_converge: bool
    status: str
    """The result's, or `out_of_time`, or `crashed`."""
    calls: int = 0
    answers: list[Answer] = field(default_factory=list)
    hidden_met: bool | None = None
    complaints: list[str] = field(default_factory=list)
    own_seconds: float = 0.0
    model_seconds: float = 0.0
    silence: float = 0.0
    megabytes: int = 0

    @property
    def key(self) -> tuple[str, str, int]:
        return self.family, self.problem, self.seed


def by_family(runs: Iterable[Run]) -> dict[str, list[Run]]:
    families = defaultdict(list)
    for run in runs:
        families[run.family].append(run)
    return dict(families)


def read(path: Path) -> tuple[Header, list[Run]]:
    """A last line that an interruption cut short is left out."""
    try:
        content = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
        header, *lines = (json.loads(line) for line in content.split(b"\n")[:-1])
        if (version := header.pop("format_version")) != FORMAT_VERSION:
            raise GauntletError(f"{path} has format {version}, and this gauntlet reads format {FORMAT_VERSION}")
        runs = [Run(**line | {"answers": [Answer(**each) for each in line["answers"]]}) for line in lines]
        return Header(**header), list({run.key: run for run in runs}.values())
    except (OSError, EOFError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise GauntletError(f"{path} cannot be read as runs of the gauntlet: {error}") from error


def resume(path: Path, header: Header) -> list[Run]:
    """Makes the file ready for `append`, and returns the runs that it has."""
    if path.suffix == ".gz":
        raise GauntletError(f"{path}: runs cannot be added to a compressed file; give --out a .jsonl file")
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        _add_line(path, {"format_version": FORMAT_VERSION, **asdict(header)})
    stored, runs = read(path)
    if (stored.code, stored.settings, stored.seconds) != (header.code, header.settings, header.seconds):
        raise GauntletError(f"{path} has runs of other code, settings or limits; give --out another file")
    with path.open("r+b") as file:
        file.truncate(file.read().rindex(b"\n") + 1)
    return runs


def append(path: Path, run: Run) -> None:
    _add_line(path, asdict(run))


def _add_line(path: Path, record: dict[str, Any]) -> None:
    with path.open("a", encoding="utf-8") as file:
        file.write(json.dumps(record, separators=(",", ":")) + "\n")
