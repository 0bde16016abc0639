"""The totals and means that a spreadsheet keeps among its rows, and that are no observations."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from kslib.arrays import Array, Mask
from kslib.files.headers import Row
from kslib.files.numerals import is_number


def _deviations(x: Array) -> Array:
    return np.asarray(x.std() * np.sqrt([1, len(x) / max(len(x) - 1, 1)]))


_STATISTICS: dict[str, Callable[[Array], Any]] = {
    r"(?:grand |sub-? ?)?(?:totals?|totale|totaal|sum|summe|somme|suma|gesamt)": np.sum,
    r"mean|average|avg|mittelwert|moyenne": np.mean,
    r"median": np.median,
    r"st(?:d|andard)?\.? ?(?:dev|abw)\w*|std|^sd$|^σ$": _deviations,
    r"variance": lambda x: _deviations(x) ** 2,
    r"cov|^cv$|coef\w*\.? of var\w*": lambda x: np.outer([1, 100], _deviations(x) / x.mean()),
    r"min(?:imum)?": np.min,
    r"max(?:imum)?": np.max,
    r"count|^n$": len,
    r"skewness|kurtosis|standard error|(?:quan|quar|percen|frac)tile": lambda _: np.nan,  # never confirmed
}
_LABEL = re.compile("|".join(rf"\b({words})\b" for words in _STATISTICS))
_MOST_AT_THE_END = 12
_MANY_ROWS = 8
_ROUNDING = 2e-3
_MOST_PLACES = 9


class Label(NamedTuple):
    statistic: Callable[[Array], Any]
    text: str
    leads: bool
    """Whether it is in the row's first filled cell."""

    @property
    def is_short(self) -> bool:
        """As N and SD are, which also name a direction and a state."""
        return len(self.text) <= 2

    @property
    def is_plain(self) -> bool:
        """Whether it would hardly name an observation, as `max` or `Mean wind` may."""
        is_alone = self.leads and _LABEL.fullmatch(self.text) is not None
        return is_alone and not self.is_short and self.statistic not in (np.min, np.max)


def label_of(cells: list[str]) -> Label | None:
    """The first cell that names a statistic. A short name counts only where it leads the row."""
    for i, cell in enumerate(cells):
        if cell[:1] > "9" and (match := _LABEL.search(text := cell.strip(" .:=\t\xa0").lower())):
            statistic = list(_STATISTICS.values())[match.groups().index(match[0])]
            label = Label(statistic, text, not "".join(cells[:i]).strip())
            if label.leads or not label.is_short:
                return label
    return None


def without_labelled(rows: Iterable[Row], left_out: list[int], columns: Sequence[int] = ()) -> Iterator[Row]:
    """Labelled rows at the end are `left_out`, from one with a plain label or without a number in `columns`."""
    held: list[Row] = []
    ordinary: set[str] = set()
    for place, (line, cells) in enumerate(rows):
        if label := label_of(cells):
            is_whole = all(i < len(cells) and is_number(cells[i]) for i in columns)
            is_summary = label.is_plain or not is_whole or (held and label.leads)
            if place and is_summary and label.text not in ordinary and len(held) < _MOST_AT_THE_END:
                held.append((line, cells))
                continue
            ordinary.add(label.text)
        yield from held
        yield line, cells
        held = []
    left_out += [line for line, _ in held]


def summaries_among(numbers: Array, labels: dict[int, Label]) -> Mask:
    """The rows that hold what their label says, of all above them or of those since the last summary; and sums.

    A label that is untrue of one row names observations.
    """
    found, start, untrue = np.zeros(len(numbers), dtype=bool), 0, set[str]()
    for row, label in labels.items():
        if label.text not in untrue:
            parts = (numbers[first:row][~found[first:row]] for first in (start, 0))
            found[row] = any(all(map(_is_true, [label] * part.shape[1], numbers[row], part.T)) for part in parts)
            if not found[row]:
                untrue.add(label.text)
            elif row + 1 not in labels:
                start = row + 1
    found[[row for row, label in labels.items() if label.text in untrue]] = False
    found[~found] = _sums_among(np.nan_to_num(numbers[~found]))
    return found


def _is_true(label: Label, shown: float, above: Array) -> bool:
    """However it was rounded. An empty cell says nothing untrue."""
    if np.isnan(shown) or not len(above := above[~np.isnan(above)]):
        return bool(np.isnan(shown))
    with np.errstate(all="ignore"):
        exact = label.statistic(above)
        roundings = [exact, *(np.round(exact, places) for places in range(_MOST_PLACES))]
        return bool(np.isclose(roundings, shown, rtol=_ROUNDING, atol=0).any())


def _sums_among(numbers: Array) -> Mask:
    """The rows that are the sum of all above them, or of those since the last such row, whatever their label."""
    found = np.zeros(len(numbers), dtype=bool)
    with np.errstate(over="ignore", invalid="ignore"):
        start, earlier = 0, np.zeros(numbers.shape[1])
        while start < len(numbers):
            part = numbers[start:]
            sums, largest = np.cumsum(part, axis=0) - part, np.maximum.accumulate(np.abs(part), axis=0)
            # One number, or a few rows of a regular grid, can add up by chance.
            outsized = (np.abs(part) > 2 * np.roll(largest, 1, axis=0)).any(axis=1)
            telling = outsized | ((np.arange(len(part)) >= _MANY_ROWS) & (part.shape[1] > 2) & part.all(axis=1))
            matches = telling & (_agree(part, sums) | _agree(part, earlier + sums))
            matches[0] = start > 0 and _agree(part[:1], earlier)[0]
            if not matches.any():
                break
            row = int(matches.argmax())
            found[start + row], start, earlier = True, start + row + 1, earlier + sums[row]
    return found


def _agree(rows: Array, sums: Array) -> Mask:
    return np.asarray(np.isclose(rows, sums, rtol=_ROUNDING, atol=0).all(axis=1))
