"""The entry point: the commands, and the mapping from errors to messages and exit codes."""

import errno
import gc
import io
import os
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import wraps
from typing import Annotated, Any, NoReturn

import typer

from kslib import ReliabError, __version__
from kslib.errors import INTERNAL_ERROR, describe_internal_error
from kslib.posix import STOP_SIGNALS
from reliab_cli.commands.bench import bench
from reliab_cli.commands.calls import calls
from reliab_cli.commands.design import design
from reliab_cli.commands.fit import fit
from reliab_cli.commands.init import init
from reliab_cli.commands.predict import predict
from reliab_cli.commands.report import report
from reliab_cli.commands.run import run
from reliab_cli.commands.schema import schema
from reliab_cli.commands.validate import validate

# As a shell reports a program that SIGINT or SIGPIPE has ended.
INTERRUPTED = 130
PIPE_CLOSED = 141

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


@contextmanager
def _exit_codes() -> Iterator[None]:
    """Python and Typer end with 1 on any error, which here must only ever mean a missed requirement."""
    try:
        try:
            yield
        finally:
            sys.stdout.flush()
    except (typer.Exit, typer.BadParameter):
        raise
    except ReliabError as error:
        _fail(error.exit_code, error)
    except MemoryError:
        _fail(ReliabError.exit_code, "out of memory: ask for fewer samples, inputs or workers")
    except (Exception, KeyboardInterrupt, SystemExit) as error:
        if _follows(error, KeyboardInterrupt):  # such as the failure to say goodbye to a closed terminal
            with suppress(OSError):
                print("interrupted", file=sys.stderr)
            _leave(INTERRUPTED)
        if _follows(error, BrokenPipeError):
            _leave(PIPE_CLOSED)
        if isinstance(error, SystemExit):
            raise
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
            _fail(ReliabError.exit_code, f"{error.filename or 'the output'} cannot be written: {error.strerror}")
        _fail(INTERNAL_ERROR, f"internal error, please report it: {describe_internal_error(error)}")


def _follows(error: BaseException | None, kind: type[BaseException]) -> bool:
    """Whether it is of that kind, or arose from one. Rich and Typer answer a closed pipe by exiting with 1."""
    if isinstance(error, SystemExit) and error.code != 1:
        return False
    return error is not None and (isinstance(error, kind) or _follows(error.__context__, kind))


def _fail(code: int, message: object) -> NoReturn:
    from reliab_cli.streams import print_error

    with suppress(OSError):
        print_error(message)
    _leave(code)


def _leave(code: int) -> NoReturn:
    """Drop what cannot be written, or Python would try again as it exits, complain, and change the code."""
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    sys.exit(code)


def _register(command: Callable[..., None]) -> None:
    @app.command()
    @wraps(command)
    def guarded(*arguments: Any, **options: Any) -> None:
        with _exit_codes():
            command(*arguments, **options)


_register(run)
_register(design)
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
    for number in STOP_SIGNALS:
        if signal.getsignal(number) is signal.SIG_DFL:
            signal.signal(number, signal.default_int_handler)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    # Imports make many objects and no garbage: looking for it as often as usual costs a tenth of a start.
    gc.set_threshold(20_000)
    try:
        with _exit_codes():
            app(prog_name="reliab")
    finally:
        gc.freeze()  # nor need the interpreter look as it exits


if __name__ == "__main__":
    main()
