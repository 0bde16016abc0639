"""`reliab run`"""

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


def run(
    paths: Annotated[list[Path], typer.Argument(metavar="SPEC", help="The YAML files to solve.")],
    out: Out = None,
    seed: Seed = None,
    method: Method = None,
    settings: Settings = None,
    sweeps: Annotated[
        list[str] | None, typer.Option("--sweep", metavar="a.b=V1,V2", help="Make a case of each value.")
    ] = None,
    cases: Annotated[
        Path | None,
        typer.Option(metavar="TABLE.csv", help="Make a case of each row, with a column for each value."),
    ] = None,
    workers: Workers = 1,
    scheduler: Scheduler = None,
    resume: Resume = False,
    fresh: Fresh = False,
    retry_failed: RetryFailed = False,
    data: Data = None,
    report: Report = False,
    as_json: AsJson = False,
) -> None:
    """Estimate the failure probability.

    The same command continues a run that was interrupted. Exit codes: 0 converged or `require` met,
    1 `require` missed, 2 bad spec or usage, 3 the model failed, 4 not converged, 5 calls by hand are
    pending, 130 interrupted.
    """
    from kslib import load_spec
    from kslib.studies.api import solve
    from kslib.studies.run import Options
    from reliab_cli.solving import Command

    command = Command(
        paths, Options(out, workers, scheduler, resume, fresh, retry_failed, data=data), report, as_json
    )
    if not (sweeps or cases):
        specs = command.load(
            lambda path: load_spec(path, settings=settings or (), method=method, seed=seed), lambda spec: spec
        )
        for spec, folder in specs:
            command.solve(spec, folder, solve)
        raise typer.Exit(command.end())

    from kslib.studies.cases.plan import plan_cases
    from reliab_cli.case_lines import run_cases

    plans = command.load(
        lambda path: plan_cases(path, settings or (), sweeps or (), cases, method, seed), lambda plan: plan.spec
    )
    for plan, folder in plans:
        run_cases(command, plan, folder)
    raise typer.Exit(command.end(as_list=True))
