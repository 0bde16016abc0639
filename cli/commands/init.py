"""`reliab init`: copy a bundled example into the current folder."""

from pathlib import Path
from typing import Annotated

import typer


def init(
    example: Annotated[str | None, typer.Argument(help="The example to copy. Without it, list them.")] = None,
) -> None:
    """Copy a bundled example and its model files here."""
    from reliab_cli.examples import bundled_examples, copy_example, summary

    if example is None:
        examples = bundled_examples()
        width = max(map(len, examples))
        for name, spec in examples.items():
            typer.echo(f"{name:{width}}  {summary(spec)}")
        return
    for file in copy_example(example, Path.cwd()):
        typer.echo(file.as_posix())
