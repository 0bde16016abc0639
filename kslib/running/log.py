"""run.log: a line for each step and each note, passed on to the caller's observer."""

import time
from contextlib import suppress
from pathlib import Path

from kslib.methods.task import Step
from kslib.running.observer import Observer
from kslib.text import printable

LOG_FILE = "run.log"


class RunLog(Observer):
    def __init__(self, folder: Path | None, observer: Observer) -> None:
        self._path, self._observer = folder and folder / LOG_FILE, observer

    def on_step(self, step: Step) -> None:
        if self._path:
            details = (f"{key} {_short(value)}" for key, value in step.details.items())
            self.write("  ".join([describe_step(step), *details]))
        self._observer.on_step(step)

    def on_note(self, text: str) -> None:
        self.write(text)
        self._observer.on_note(text)

    def write(self, text: str) -> None:
        """Add to the file alone. A log that cannot be written is no reason to lose a run."""
        if self._path:
            lines = "\n    ".join(map(printable, text.splitlines()))
            with suppress(OSError), self._path.open("a", encoding="utf-8") as file:
                file.write(f"{time.strftime('%Y-%m-%d %H:%M:%S')}  {lines}\n")


def describe_step(step: Step) -> str:
    text = f"{step.phase:<12}  calls {step.calls:>7}"
    text += "" if step.pf is None else f"  pf {step.pf:.3e}"
    return text + ("" if step.interval is None else " [{:.2e}, {:.2e}]".format(*step.interval))


def _short(value: object) -> str:
    return f"{value:.4g}" if isinstance(value, float) else str(value)[:80]
