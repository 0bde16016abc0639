"""`reliab report`: draw a folder of results as one HTML page."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer


class FigureFormat(StrEnum):
    svg = "svg"
    png = "png"


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder that run, design, bench or fit wrote.")],
    figures: Annotated[
        FigureFormat | None, typer.Option(case_sensitive=False, help="Also save each figure in DIR/figures.")
    ] = None,
) -> None:
    """Write DIR/report.html from the stored results."""
    from kslib.files.text import printable
    from reliab_cli.report.page import write_report

    typer.echo(printable(str(write_report(folder, figures.value if figures else None))))
