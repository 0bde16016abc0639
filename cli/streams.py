"""The two streams. Results go to standard output, and everything else to standard error."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout

from kslib.files.text import printable


def safe_text(text: str) -> str:
    return "\n".join(printable(line.expandtabs()) for line in text.split("\n"))


def print_error(message: object) -> None:
    from rich.text import Text  # only now: a command that succeeds may never need it

    from reliab_cli.terminal import stderr

    stderr.print(Text.assemble(("error: ", "bold red"), safe_text(str(message))), soft_wrap=True)


@contextmanager
def results_only_on_stdout() -> Iterator[None]:
    """Send whatever a model prints to standard error, also from compiled code and from workers."""
    sys.stdout.flush()
    original = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        sys.stdout.flush()
        os.dup2(original, 1)
        os.close(original)
