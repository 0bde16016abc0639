"""The options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

Seed = Annotated[int | None, typer.Option(metavar="N", help="Replace the spec's seed.")]
Method = Annotated[str | None, typer.Option(metavar="NAME", help="Replace the spec's method.")]
Settings = Annotated[
    list[str] | None, typer.Option("--set", metavar="a.b=VALUE", help="Replace a value of the spec.")
]
Workers = Annotated[int, typer.Option(metavar="N", help="Make N model calls at a time.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Make the model calls on this Dask cluster.")
]
Resume = Annotated[bool, typer.Option("--resume", help="Reuse the stored calls, after an edit or a finished run.")]
Fresh = Annotated[bool, typer.Option("--fresh", help="Set the old calls aside, and start anew.")]
RetryFailed = Annotated[bool, typer.Option("--retry-failed", help="Resume, and try the failed calls again.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print the result as JSON, and nothing else.")]
Out = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Where to write: results/NAME by default, DIR/NAME for several specs."),
]
Data = Annotated[
    Path | None, typer.Option(metavar="RUNS.csv", help="Start from these runs, which were made elsewhere.")
]
Report = Annotated[bool, typer.Option("--report", help="Also write report.html.")]
