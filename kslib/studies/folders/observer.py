"""How a run tells of its progress, since the library never prints."""

from kslib.estimation.task import Step


class Observer:
    """Override what you want to hear of."""

    def on_step(self, step: Step) -> None:
        """A level or an iteration has ended."""

    def on_calls(self, calls: int) -> None:
        """Calls have returned, and `calls` is the total so far. This can be very frequent."""

    def on_note(self, text: str) -> None:
        """Something happened that the log records, such as a failed call or a continued run."""
