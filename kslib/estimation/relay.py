"""The base of limit states that look on while another is called."""

from kslib.arrays import Array
from kslib.estimation.task import LimitState


class Relay:
    """Passes every call on, and shows it to `_note`."""

    def __init__(self, g: LimitState) -> None:
        self._g = g

    @property
    def dimension(self) -> int:
        return self._g.dimension

    @property
    def calls(self) -> int:
        return self._g.calls

    @property
    def max_calls(self) -> int | None:
        return self._g.max_calls

    @property
    def remaining(self) -> int:
        return self._g.remaining

    def __call__(self, u: Array) -> Array:
        values = self._g(u)
        self._note(u, values)
        return values

    def _note(self, u: Array, values: Array) -> None:
        pass
