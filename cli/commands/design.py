"""`reliab design`"""

import typer

from reliab_cli.commands.options import AsJson, Calls, Data, Method, Out, Report, Seed, Settings, Specs, with_calls


@with_calls
def design(
    paths: Specs,
    *,
    out: Out = None,
    seed: Seed = None,
    method: Method = None,
    settings: Settings = None,
    calls: Calls,
    data: Data = None,
    report: Report = False,
    as_json: AsJson = False,
) -> None:
    """Find the cheapest design that meets the requirements.

    The exit codes are those of `run`. With 1, no design within the bounds meets them, and the nearest is given.
    """
    from kslib.studies.design.search import find_design
    from kslib.studies.options import Options
    from reliab_cli.solving import Command

    command = Command(paths, Options(out, data=data, **calls._asdict()), report, as_json)
    command.solve_each(find_design, settings or (), method, seed)
    raise typer.Exit(command.end())
