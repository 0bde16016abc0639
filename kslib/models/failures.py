"""What becomes of a failed call."""

from collections.abc import Callable
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Literal

from kslib.errors import ModelError
from kslib.models.calls import Fault
from kslib.models.model import Values, describe_point

OnError = Literal["stop", "failure", "safe"]
_MOST_NOTES = 20


class FailedCalls:
    """Counts them, tells of them, and keeps a solver's directories under `folder`."""

    def __init__(self, on_error: OnError, folder: Path | None, note: Callable[[str], None]) -> None:
        self.tolerant = on_error != "stop"
        self.value = float("-inf" if on_error == "failure" else "inf")
        """The g of a failed call."""
        self.count = 0
        self._folder, self._note = folder, note
        self._first: tuple[int, str] | None = None

    @property
    def stopping(self) -> bool:
        return self._first is not None

    def add(self, number: int, fault: Fault, values: Values, row: int) -> None:
        self.count += 1
        directory = fault.directory and self._keep(number, fault.directory)
        if self.tolerant and self.count > _MOST_NOTES:
            if self.count == _MOST_NOTES + 1:
                self._note("further failed calls are counted, but not listed")
            return
        if self._first is not None and self._first[0] < number:
            return
        text = f"call {number} failed at {describe_point(values, row)}\n{fault.message}"
        text += f"\nIts files are in {directory}" if directory else ""
        if self.tolerant:
            self._note(text)
        else:
            self._first = number, text

    def raise_if_stopping(self) -> None:
        if self._first is not None:
            text, self._first = self._first[1], None
            raise ModelError(f"{text}\nTo count such calls and go on, set `on_error: failure` or `safe`.")

    def _keep(self, number: int, directory: Path) -> Path:
        if self._folder is not None:
            names = (f"call-{number}" + f".{attempt}" * (attempt > 1) for attempt in count(1))
            with suppress(OSError):
                self._folder.mkdir(exist_ok=True)
                return directory.rename(next(p for name in names if not (p := self._folder / name).exists()))
        return directory
