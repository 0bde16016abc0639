"""The options that several commands share."""

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import typer

Specs = Annotated[list[Path], typer.Argument(metavar="SPEC", help="The YAML files to solve.")]
Seed = Annotated[int | None, typer.Option(metavar="N", help="Replace the spec's seed.")]
Method = Annotated[str | None, typer.Option(metavar="NAME", help="Replace the spec's method.")]
Settings = Annotated[
    list[str] | None, typer.Option("--set", metavar="a.b=VALUE", help="Replace a value of the spec.")
]
Sweeps = Annotated[
    list[str] | None, typer.Option("--sweep", metavar="a.b=V1,V2", help="Make a case of each value.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print the result as JSON, and nothing else.")]
Out = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Where to write: results/NAME by default, DIR/NAME for several specs."),
]
Data = Annotated[
    Path | None, typer.Option(metavar="RUNS.csv", help="Start from these runs, which were made elsewhere.")
]
Report = Annotated[bool, typer.Option("--report", help="Also write report.html.")]


class Calls(NamedTuple):
    """Where the model is called, and what becomes of the stored calls."""

    workers: Annotated[int, typer.Option(metavar="N", help="Make N model calls at a time.")] = 1
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Make the model calls on this Dask cluster.")
    ] = None
    resume: Annotated[
        bool, typer.Option("--resume", help="Reuse the stored calls, after an edit or a finished run.")
    ] = False
    fresh: Annotated[bool, typer.Option("--fresh", help="Set the old calls aside, and start anew.")] = False
    retry_failed: Annotated[
        bool, typer.Option("--retry-failed", help="Resume, and try the failed calls again.")
    ] = False


def with_calls(command: Callable[..., None]) -> Callable[..., None]:
    """Typer has no groups of options, so it is shown the fields of `Calls` in place of the parameter `calls`."""

    @wraps(command)
    def gathering(**options: Any) -> None:
        calls = Calls(*map(options.pop, Calls._fields))
        command(calls=calls, **options)

    own, fields = (inspect.signature(each).parameters.values() for each in (command, Calls))
    shown = (part for each in own for part in (fields if each.name == "calls" else [each]))
    gathering.__signature__ = inspect.Signature([each.replace(kind=each.KEYWORD_ONLY) for each in shown])  # type: ignore[attr-defined]
    return gathering
