"""`reliab calls`"""

import sys
from pathlib import Path
from typing import Annotated

import typer


def calls(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder of a run, or a ledger's file.")],
    everything: Annotated[
        bool, typer.Option("--all", help="Also list the calls that have no g, with a column `error`.")
    ] = False,
) -> None:
    """Print a run's model calls as CSV.

    The columns are the inputs, a model's responses or a system's components, and g if there is only one
    limit state. A vector has a column for each element. `reliab fit --data` reads them.
    """
    from kslib.calls.ledger.export import call_rows
    from kslib.files.tables import write_rows

    write_rows(sys.stdout, call_rows(folder, everything))
