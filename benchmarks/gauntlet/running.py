"""Makes the planned runs that a file does not have yet."""

import hashlib
import sys
import tempfile
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from . import records, snapshot
from .families.files import CONFIGS, ENGINEERING, FIELD
from .problem import Case
from .records import Header, Run
from .scores import failures
from .workers import run_all

_PROBLEM_FOLDERS = [
    Path(__file__).parent / "families",
    Path(__file__).parent / "generator",
    CONFIGS,
    ENGINEERING,
    FIELD,
]


def complete(
    cases: Sequence[Case], code: str, settings: list[str], seconds: float, workers: int, out: Path | None
) -> list[Run]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        snapshot.copy_kslib(code, folder)
        snapshot.activate(folder)
        from kslib import __version__

        from .measure import check_settings, measure  # only now, since it imports kslib

        check_settings(settings)
        header = Header(f"{__version__} at {code}", snapshot.digest([folder]), settings, seconds)
        out = out or _default_file(header)
        done = {run.key: run for run in records.resume(out, header)}
        missing = [case for case in cases if case.key not in done]
        print(f"{len(missing):,} of {len(cases):,} runs are still to be made for {out}", file=sys.stderr)
        runs = run_all(missing, partial(measure, seconds=seconds, settings=settings), workers, seconds)
        for count, run in enumerate(runs, 1):
            records.append(out, run)
            done[run.key] = run
            summary = "; ".join([f"{run.calls:,} calls", f"{run.own_seconds:.1f} s", *failures(run)])
            print(f"{count}/{len(missing)} {run.family}/{run.problem}, seed {run.seed}: {summary}", file=sys.stderr)
    return [done[case.key] for case in cases]


def _default_file(header: Header) -> Path:
    """Its name changes with the code, the problems and the options, so that no stale run is taken up again."""
    rest = hashlib.sha256(repr([snapshot.digest(_PROBLEM_FOLDERS), header.settings, header.seconds]).encode())
    return Path("results/gauntlet") / f"{header.code}-{rest.hexdigest()[:6]}.jsonl"
