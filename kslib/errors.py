"""The errors that a user can cause and mend. Each carries its whole message and the command's exit code."""

INTERNAL_ERROR = 70
"""The exit code for any other error, which is a defect of ours. It is EX_SOFTWARE of sysexits.h."""


class ReliabError(Exception):
    """Base of every error that is reported as a message, not as a traceback."""

    exit_code = 2


class SpecError(ReliabError):
    """A spec, a data file or an argument is wrong. The message names the file, the place and the mend."""


class StorageError(ReliabError):
    """A folder of results cannot be read or written: it is in use, full, damaged or of a later format."""


class ModelError(ReliabError):
    """The user's model failed. The message shows the point and, for Python, the model's own traceback."""

    exit_code = 3


class CallsPending(ReliabError):
    """A manual model's next points are written down, and the run waits for their outputs."""

    exit_code = 5


class PathParted(Exception):
    """A resumed run asks for other points than the stored one did. It starts again, and learns from those."""


class BudgetExhausted(Exception):
    """A batch of calls would pass the budget. None of it was made. It ends as a status, never as an error."""


def describe_internal_error(error: BaseException) -> str:
    """One line that lets a defect be reported: the exception, and the last place in our code that it passed."""
    import traceback

    frames = [(frame.f_globals, line) for frame, line in traceback.walk_tb(error.__traceback__)]
    ours = [(names, line) for names, line in frames if names.get("__name__", "").startswith(("kslib", "reliab"))]
    place = "".join(f" ({names['__name__']}, line {line})" for names, line in ours[-1:])
    return f"{type(error).__name__}: {error}{place}"
