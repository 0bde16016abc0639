"""`reliab design`"""

from pathlib import Path
from typing import Annotated

import typer

from reliab_cli.commands.options import (
    AsJson,
    Data,
    Fresh,
    Method,
    Out,
    Report,
    Resume,
    RetryFailed,
    Scheduler,
    Seed,
    Settings,
    Workers,
)


def design(
    paths: Annotated[list[Path], typer.Argument(metavar="SPEC", help="The YAML files to solve.")],
    out: Out = None,
    seed: Seed = None,
    method: Method = None,
    settings: Settings = None,
    workers: Workers = 1,
    scheduler: Scheduler = None,
    resume: Resume = False,
    fresh: Fresh = False,
    retry_failed: RetryFailed = False,
    data: Data = None,
    report: Report = False,
    as_json: AsJson = False,
) -> None:
    """Find the cheapest design that meets the requirements.

    The exit codes are those of `run`. With 1, no design within the bounds meets them, and the nearest is given.
    """
    from kslib import load_spec
    from kslib.studies.design.search import find_design
    from kslib.studies.run import Options
    from reliab_cli.solving import Command

    command = Command(
        paths, Options(out, workers, scheduler, resume, fresh, retry_failed, data=data), report, as_json
    )
    specs = command.load(
        lambda path: load_spec(path, settings=settings or (), method=method, seed=seed), lambda spec: spec
    )
    for spec, folder in specs:
        command.solve(spec, folder, find_design)
    raise typer.Exit(command.end())
