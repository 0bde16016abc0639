"""What becomes of a failed call."""

from collections.abc import Callable
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Literal

from kslib.calls.calling import Fault
from kslib.errors import ModelError
from kslib.files.writing import move_to_first_free
from kslib.models.model import Values, describe_point

OnError = Literal["stop", "failure", "safe"]
_MOST_NOTES = 20
_FULL_NOTES = 3  # the others give only the cause, without a traceback or the last output
_HOPELESS_CALLS = 100  # a model whose first calls all fail is broken, and more of them would only cost time


class OwnFault(ModelError):
    """One question's limit state has no value at a call. Other questions can go on."""


class FailedCalls:
    """Counts them, tells of them, and keeps a solver's directories under `folder`."""

    def __init__(self, on_error: OnError, folder: Path | None, note: Callable[[str], None], advice: str) -> None:
        """`advice` is the model's, for when no call gives a value."""
        self.tolerant = on_error != "stop"
        self.value = float("-inf" if on_error == "failure" else "inf")
        """The g of a failed call."""
        self.count = 0
        self.has_worked = False
        """Whether an earlier call has given a value."""
        self._folder, self._note, self._advice = folder, note, advice
        self._first: tuple[int, str, Fault] | None = None
        self._among_first_calls = 0

    @property
    def stopping(self) -> bool:
        if self.tolerant:
            return self._among_first_calls == _HOPELESS_CALLS and not self.has_worked
        return self._first is not None

    def add(self, number: int, fault: Fault, values: Values, row: int, is_news: bool) -> None:
        self.count += 1
        self._among_first_calls += number <= _HOPELESS_CALLS
        directory = fault.directory and self._keep(number, fault.directory)
        earliest, listed = self._first is None or number < self._first[0], is_news and self.count <= _MOST_NOTES
        if earliest or listed:
            place = f"call {number} failed at {describe_point(values, row)}\n"
            files = f"\nIts files are in {directory}" if directory else ""
            if earliest:
                self._first = number, place + fault.message + files, fault
            if self.tolerant and listed:
                self._note(place + (fault.message if self.count <= _FULL_NOTES else fault.cause) + files)
        if self.tolerant and is_news and self.count == _MOST_NOTES + 1:
            self._note("further failed calls are counted, but not listed")

    def raise_if_stopping(self) -> None:
        if not self.stopping:
            return
        if self.tolerant:
            raise self._hopeless(f"the first {_HOPELESS_CALLS} model calls all failed")
        assert self._first is not None
        (number, text, fault), self._first = self._first, None
        lines = [text]
        if self._advice and (number == 1 or fault.of_batch):
            lines.append(self._advice)
        if number > 1 and not fault.of_batch:
            lines.append("To count such calls and go on, set `on_error: failure` or `safe`.")
        elif not fault.of_batch:
            lines.append("Once the model works at other points, `on_error: failure` or `safe` counts such calls.")
        raise (OwnFault if fault.is_own else ModelError)("\n".join(lines))

    def raise_if_all(self, calls: int) -> None:
        if self.count == calls > 0 and not self.has_worked:
            raise self._hopeless(f"every model call failed ({calls:,} of {calls:,})")

    def _hopeless(self, fact: str) -> ModelError:
        assert self._first is not None
        lines = [f"{fact}, which `on_error` cannot turn into an answer.", self._first[1], self._advice]
        return (OwnFault if self._first[2].is_own else ModelError)("\n".join(filter(None, lines)))

    def _keep(self, number: int, directory: Path) -> Path:
        if self._folder is not None:
            names = (self._folder / (f"call-{number}" + f".{attempt}" * (attempt > 1)) for attempt in count(1))
            with suppress(OSError):
                self._folder.mkdir(exist_ok=True)
                return move_to_first_free(directory, names)
        return directory
