"""The entry point: the commands, and the mapping from errors to messages and exit codes."""

import typer

app = typer.Typer(help="How likely a structure is to fail.", no_args_is_help=True, add_completion=False)


def main() -> None:
    app()
