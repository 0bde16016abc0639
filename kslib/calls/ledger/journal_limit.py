"""The limit on a journal's calls with vectors, all of which are held in memory when it is read."""

from collections.abc import Callable

from kslib.models.outputs import Lengths, count_numbers

MOST_NUMBERS = 125_000_000  # of 8 bytes
_CALL_NUMBERS, _OUTPUT_NUMBERS = 100, 20  # what the objects around the numbers take
_FEW_CALLS = 10_000  # a run is told if no more than these fit


def weigh_call(width: int, lengths: Lengths) -> int:
    """What a call with `width` physical inputs counts towards the limit."""
    return width + count_numbers(lengths) + _CALL_NUMBERS + _OUTPUT_NUMBERS * len(lengths)


class Room:
    """What is left of the limit. It tells once that little is, and once that nothing is."""

    def __init__(self, used: int, note: Callable[[str], None]) -> None:
        self._left, self._note = MOST_NUMBERS - used, note
        self._told_of_little = self._told_of_none = False

    def take(self, count: int, weight: int) -> int:
        """How many of `count` calls still fit."""
        fitting, limit = self._left // weight, f"its limit of {MOST_NUMBERS:,} numbers"
        if fitting < count and not self._told_of_none:
            self._told_of_none = True
            self._note(
                f"warning: the journal has reached {limit}. The run goes on, but further calls are not stored, "
                "so a resumed run would make them again. Shorter vectors would let it hold more."
            )
        elif count <= fitting < _FEW_CALLS and not self._told_of_little:
            self._told_of_little = True
            self._note(f"the journal has room for {fitting:,} more calls of this size within {limit}")
        taken = min(count, fitting)
        self._left -= taken * weight
        return taken
