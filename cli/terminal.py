"""The two streams. Results go to standard output, and everything else to standard error."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout

from rich.console import Console
from rich.text import Text

from kslib.text import printable

# Without markup and emoji codes, so that a user's text is shown as it is.
stdout = Console(markup=False, emoji=False, highlight=False)
stderr = Console(markup=False, emoji=False, highlight=False, stderr=True)


def safe_text(text: str) -> str:
    return "\n".join(printable(line.expandtabs()) for line in text.split("\n"))


def print_error(message: object) -> None:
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
