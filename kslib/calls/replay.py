"""Noticing that a resumed run has left the path of the stored one, as it does on another processor."""

from collections.abc import Iterable

from kslib.arrays import Array
from kslib.calls.ledger.journal import Journal
from kslib.calls.ledger.journal_contents import key_of
from kslib.errors import PathParted
from kslib.estimation.earlier import most_learned

_NEGLIGIBLE_SHARE = 0.3  # of the stored calls: a new start learns from them all, but draws its stages again


class Replay:
    def __init__(self, journal: Journal, dimension: int, negligible_share: float = _NEGLIGIBLE_SHARE) -> None:
        """A larger `negligible_share` of the stored calls is for a run that gains little from a new start."""
        self._journal = journal
        expected = journal.contents.episode.calls
        self._awaited = {key for key in journal.known if expected.get(key)}
        count = len(self._awaited)
        # Far into a long run, a new start could not learn from as much as the run has reused.
        self._not_worth_it = max(count - most_learned(dimension), negligible_share * count)

    def follow(self, blocks: Iterable[Array]) -> None:
        """Raises PathParted if one batch of physical points has a new one, and many stored ones are yet to come.

        The calls that were cut short, and those after them, belong to the last batch of the stored run.
        """
        if len(self._awaited) <= self._not_worth_it:
            return
        journal, has_new = self._journal, False
        for point in (point for x in blocks for point in x):
            self._awaited.discard(key := key_of(point))
            has_new |= journal.find(point) is None and key not in journal.contents.forgotten
        if has_new and len(self._awaited) > self._not_worth_it:
            raise PathParted
