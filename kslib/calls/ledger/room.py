"""Which calls a ledger stores: those that are worth it, and of those with vectors as many as fit into memory."""

from collections.abc import Callable

MOST_NUMBERS = 125_000_000  # of 8 bytes
_FEW_CALLS = 10_000  # a run is told if no more than these fit
# Calls are stored where making them takes much longer than storing them, and a run's first few anyway.
_SLOW_CALL_SECONDS = 5e-5
_SLOW_NUMBER_SECONDS = 1e-7
_FIRST_NUMBERS = 200_000


class Room:
    """It tells once that little is left, and once that nothing is."""

    def __init__(self, note: Callable[[str], None]) -> None:
        self.left, self._allowance, self._note = MOST_NUMBERS, _FIRST_NUMBERS, note
        self._told_of_little = self._told_of_none = False

    def wants(self, count: int, width: int, seconds: float) -> bool:
        """Whether `count` calls are worth storing, each of `width` numbers, that took so long together."""
        return _are_slow(count, width, seconds) or count * width <= self._allowance

    def take(self, count: int, width: int, seconds: float, has_vectors: bool) -> int:
        """How many of them to store."""
        if not self.wants(count, width, seconds):
            return 0
        self._allowance -= count * width * (not _are_slow(count, width, seconds))
        if not has_vectors:
            return count
        fitting, limit = self.left // width, f"its limit of {MOST_NUMBERS:,} numbers"
        if fitting < count and not self._told_of_none:
            self._told_of_none = True
            self._note(
                f"warning: the ledger has reached {limit}. The run goes on, but further calls are not stored, "
                "so a resumed run would make them again. Shorter vectors would let it hold more."
            )
        elif count <= fitting < _FEW_CALLS and not self._told_of_little:
            self._told_of_little = True
            self._note(f"the ledger has room for {fitting:,} more calls of this size within {limit}")
        self.left -= min(count, fitting) * width
        return min(count, fitting)


def _are_slow(count: int, width: int, seconds: float) -> bool:
    return seconds >= count * (_SLOW_CALL_SECONDS + width * _SLOW_NUMBER_SECONDS)
