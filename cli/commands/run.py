"""`reliab run`"""

from pathlib import Path
from typing import Annotated

import typer

from reliab_cli.commands.options import (
    AsJson,
    Calls,
    Data,
    Method,
    Out,
    Report,
    Seed,
    Settings,
    Specs,
    Sweeps,
    with_calls,
)


@with_calls
def run(
    paths: Specs,
    *,
    out: Out = None,
    seed: Seed = None,
    method: Method = None,
    settings: Settings = None,
    sweeps: Sweeps = None,
    cases: Annotated[
        Path | None,
        typer.Option(metavar="TABLE.csv", help="Make a case of each row, with a column for each value."),
    ] = None,
    calls: Calls,
    data: Data = None,
    report: Report = False,
    as_json: AsJson = False,
) -> None:
    """Estimate the failure probability.

    The same command continues a run that was interrupted. Exit codes: 0 converged or `require` met,
    1 `require` missed, 2 bad spec or usage, 3 the model failed, 4 not converged, 5 calls by hand are
    pending, 130 interrupted.
    """
    from kslib.studies.options import Options
    from kslib.studies.run import run_spec
    from reliab_cli.solving import Command

    command = Command(paths, Options(out, data=data, **calls._asdict()), report, as_json)
    if not (sweeps or cases):
        command.solve_each(run_spec, settings or (), method, seed)
        raise typer.Exit(command.end())

    from kslib.studies.cases.plan import plan_cases
    from reliab_cli.case_lines import run_cases

    plans = command.load(
        lambda path: plan_cases(path, settings or (), sweeps or (), cases, method, seed), lambda plan: plan.spec
    )
    for plan, folder in plans:
        run_cases(command, plan, folder)
    raise typer.Exit(command.end(as_list=True))
