"""`reliab predict`"""

import sys
from pathlib import Path
from typing import Annotated

import typer


def predict(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder that `reliab fit` wrote.")],
    points: Annotated[Path, typer.Argument(metavar="POINTS.csv", help="A column for each input, by name.")],
) -> None:
    """Evaluate a stored surrogate.

    Prints the table as it was saved, with a last column `prediction`.
    """
    from kslib.studies.fit.prediction import predict_table
    from kslib.studies.fitted.storage import load_surrogate
    from reliab_cli.terminal import stderr

    if beyond := predict_table(load_surrogate(folder), points, sys.stdout.buffer):
        stderr.print(f"warning: points beyond the range that was fitted: {beyond:,}", soft_wrap=True)
