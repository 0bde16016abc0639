"""The entry point: the commands, and the mapping from errors to messages and exit codes."""

import gc
import io
import signal
import sys
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

import typer

from kslib import ReliabError, __version__
from reliab_cli.commands.bench import bench
from reliab_cli.commands.calls import calls
from reliab_cli.commands.fit import fit
from reliab_cli.commands.init import init
from reliab_cli.commands.predict import predict
from reliab_cli.commands.report import report
from reliab_cli.commands.run import run
from reliab_cli.commands.schema import schema
from reliab_cli.commands.validate import validate

INTERRUPTED = 130

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"reliab {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """How likely a structure is to fail, in few model calls and with an honest interval.

    To start: reliab init four_branch && reliab run four_branch.yaml
    """


def _register(command: Callable[..., None]) -> None:
    @app.command()
    @wraps(command)
    def guarded(*arguments: Any, **options: Any) -> None:
        from reliab_cli.streams import print_error

        try:
            command(*arguments, **options)
        except ReliabError as error:
            print_error(error)
            raise typer.Exit(error.exit_code) from None
        except MemoryError:
            print_error("out of memory: ask for fewer samples, inputs or workers")
            raise typer.Exit(ReliabError.exit_code) from None
        except KeyboardInterrupt:
            print("interrupted", file=sys.stderr)
            raise typer.Exit(INTERRUPTED) from None


_register(run)
_register(validate)
_register(init)
_register(bench)
_register(fit)
_register(predict)
_register(report)
_register(calls)
_register(schema)


def main() -> None:
    # A batch system's SIGTERM and a closed terminal end a run as Ctrl-C does, unless `nohup` says otherwise.
    for number in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) is signal.SIG_DFL:
            signal.signal(number, signal.default_int_handler)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    # Imports make many objects and no garbage: looking for it as often as usual costs a tenth of a start.
    gc.set_threshold(20_000)
    try:
        app(prog_name="reliab")
    finally:
        gc.freeze()  # nor need the interpreter look as it exits


if __name__ == "__main__":
    main()
