"""run.log: a line for each step and each note, passed on to the caller's observer, and a model's output."""

import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

from kslib.estimation.task import Step
from kslib.files.text import printable
from kslib.studies.folders.observer import Observer

LOG_FILE = "run.log"
_MOST_PRINTED = 10**7  # characters of a run
_LONGEST_SILENCE = 2.0  # seconds


class RunLog(Observer):
    def __init__(self, folder: Path | None, observer: Observer) -> None:
        self._path, self._observer = folder and folder / LOG_FILE, observer
        self._last_sign = time.monotonic()

    def on_step(self, step: Step) -> None:
        if self._path:
            details = (f"{key} {_short(value)}" for key, value in step.details.items())
            self.write("  ".join([describe_step(step), *details]))
        self._observer.on_step(step)
        self._last_sign = time.monotonic()

    def on_note(self, text: str) -> None:
        self.write(text)
        self._observer.on_note(text)
        self._last_sign = time.monotonic()

    def break_silence(self, step: Step) -> None:
        """Tell of a step if nothing has been told for a while. It depends on time, so it is for no `history`."""
        if time.monotonic() - self._last_sign >= _LONGEST_SILENCE:
            self.on_step(step)

    def write(self, text: str) -> None:
        """Add to the file alone. A log that cannot be written is no reason to lose a run."""
        if self._path:
            lines = "\n    ".join(map(printable, text.splitlines()))
            with suppress(OSError), self._path.open("a", encoding="utf-8") as file:
                file.write(f"{time.strftime('%Y-%m-%d %H:%M:%S')}  {lines}\n")


class ModelOutput:
    """Takes what a Python model prints to the log, or where there is none to standard error."""

    def __init__(self, log: RunLog | None) -> None:
        self._log, self._room, self._lock = log, _MOST_PRINTED, threading.Lock()

    def __call__(self, text: str) -> None:
        with self._lock:
            if self._room <= 0:
                return
            self._room -= len(text)
            text = text.expandtabs() + "\n[further output of the model is left out]" * (self._room <= 0)
            if self._log:
                self._log.write(f"the model printed:\n{text}")
            else:
                with suppress(OSError):
                    print(*map(printable, text.splitlines()), sep="\n", file=sys.stderr)


def describe_step(step: Step) -> str:
    text = f"{step.phase:<12}  calls {step.calls:>7}"
    text += "" if step.pf is None else f"  pf {step.pf:.3e}"
    text += "" if step.interval is None else " [{:.2e}, {:.2e}]".format(*step.interval)
    return text + f"  ({step.question})" * bool(step.question)


def _short(value: object) -> str:
    return f"{value:.4g}" if isinstance(value, float) else str(value)[:80]
