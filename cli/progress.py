"""A run's progress: a live display on a terminal, and plain lines elsewhere."""

import re
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta

from rich.console import Group, RenderableType
from rich.live import Live
from rich.spinner import Spinner
from rich.text import Text

from kslib import Observer, Spec
from kslib.estimation.task import Step
from kslib.studies.folders.log import describe_step
from kslib.studies.warnings import cause_of
from reliab_cli.streams import safe_text
from reliab_cli.terminal import stderr

_STEPS_SHOWN = 6
_SECONDS_BETWEEN_STEPS = 1.0
_SECONDS_BETWEEN_CASES = 5.0
_SECONDS_BETWEEN_COUNTS = 30.0
_CHOICE = re.compile(r"(^|: )(chose|the search found) ")


@contextmanager
def show_progress(spec: Spec, cases: int = 0) -> Iterator["Progress"]:
    if not stderr.is_terminal or stderr.is_dumb_terminal:
        yield PlainProgress(spec, cases)
        return
    progress = LiveProgress(spec, cases)
    with progress.live:
        yield progress


class Progress(Observer):
    """Among many `cases`, a method's own choices are left to the logs, and so is a warning that comes again."""

    def __init__(self, spec: Spec, cases: int) -> None:
        self._spec, self._cases, self._ended = spec, cases, 0
        self._causes: set[tuple[str, ...]] = set()

    def on_cases(self, ended: int) -> None:
        self._ended = ended

    @contextmanager
    def paused(self) -> Iterator[None]:
        """While a line goes to standard output."""
        yield

    def _is_shown(self, note: str) -> bool:
        if self._cases and note.startswith("warning: "):
            if (cause := cause_of(note)) in self._causes:
                return False
            self._causes.add(cause)
        return not (self._cases and _CHOICE.search(note))

    @property
    def _count_of_cases(self) -> str:
        return f"{self._ended:,} of {self._cases:,} cases"


class PlainProgress(Progress):
    """A line when a phase first comes, and then at most one a second; run.log has every step."""

    def __init__(self, spec: Spec, cases: int) -> None:
        super().__init__(spec, cases)
        self._phases, self._printed = set[str](), time.monotonic()

    def on_step(self, step: Step) -> None:
        if self._cases:
            if time.monotonic() - self._printed >= _SECONDS_BETWEEN_CASES:
                self.on_note(f"{self._count_of_cases}; {describe_step(step)}")
        elif step.phase not in self._phases or time.monotonic() - self._printed >= _SECONDS_BETWEEN_STEPS:
            self._phases.add(step.phase)
            self.on_note(describe_step(step))

    def on_calls(self, calls: int) -> None:
        if time.monotonic() - self._printed >= _SECONDS_BETWEEN_COUNTS:
            self.on_note(f"{calls:,} calls so far")

    def on_cases(self, ended: int) -> None:
        super().on_cases(ended)
        if time.monotonic() - self._printed >= _SECONDS_BETWEEN_CASES:
            self.on_note(self._count_of_cases)

    def on_note(self, text: str) -> None:
        if self._is_shown(text):
            self._printed = time.monotonic()
            stderr.print(safe_text(f"{self._spec.name}: {text}"), soft_wrap=True)


class LiveProgress(Progress):
    """The last few steps, above a line that counts the calls as they return."""

    def __init__(self, spec: Spec, cases: int = 0) -> None:
        super().__init__(spec, cases)
        self._start, self._calls = time.monotonic(), 0
        self._steps: deque[Step] = deque(maxlen=_STEPS_SHOWN)
        self._spinner = Spinner("dots" if stderr.encoding.startswith("utf") else "line", style="cyan")
        self.live = Live(
            console=stderr,
            get_renderable=self.render,
            transient=True,
            refresh_per_second=8,
            redirect_stdout=not cases,
        )

    @contextmanager
    def paused(self) -> Iterator[None]:
        self.live.stop()
        try:
            yield
        finally:
            self.live.start(refresh=True)

    def on_step(self, step: Step) -> None:
        self._steps.append(step)

    def on_calls(self, calls: int) -> None:
        self._calls = calls

    def on_note(self, text: str) -> None:
        if self._is_shown(text):
            stderr.print(safe_text(text), style="yellow", soft_wrap=True)

    def render(self) -> RenderableType:
        width, steps = stderr.width, list(self._steps)
        lines = [_step_line(step, width, "" if step is steps[-1] else "dim") for step in steps]
        budget = f" of {self._spec.max_calls:,}" if self._spec.max_calls else ""
        done = self._count_of_cases if self._cases else f"{self._calls:,}{budget} calls"
        count = f"  {done}  {timedelta(seconds=int(time.monotonic() - self._start))}"
        title = Text.assemble((self._spec.name, "bold"), f" by {self._spec.method.name}")
        title.truncate(max(width - len(count) - 2, 1), overflow="ellipsis")
        spinner = self._spinner.render(stderr.get_time())
        assert isinstance(spinner, Text)
        return Group(*lines, Text.assemble(spinner, " ", title, count, no_wrap=True, overflow="ellipsis"))


def _step_line(step: Step, width: int, style: str) -> Text:
    """As much of a step as fits, the least important part going first."""
    parts = [f"  {step.phase:<12} {step.calls:>9,}" + " calls" * (width >= 45)]
    if step.pf is not None:
        parts.append(f"  pf {step.pf:.3e}")
    if step.interval is not None:
        parts.append("  {:.2e} to {:.2e}".format(*step.interval))
    if step.question:
        parts.append(safe_text(f"  ({step.question})"))
    while len(parts) > 2 and sum(map(len, parts)) > width:
        parts.pop()
    return Text("".join(parts), style, no_wrap=True, overflow="ellipsis")
