"""The warnings of several checks or cases, each said once."""

import re
from collections.abc import Iterable, Sequence

_MOST_NAMED = 40
_FIGURE = re.compile(r"((?<![\w.\[])-?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?%?)")

Warned = Sequence[tuple[str, Iterable[str]]]
"""Names, each with its warnings."""


def merged_warnings(by_check: Warned) -> list[str]:
    """A warning that not all checks have comes after the names of those that do."""
    said: dict[str, list[str]] = {}
    for name, warnings in by_check:
        for text in warnings:
            said.setdefault(text, []).append(name)
    return [text if len(names) == len(by_check) else f"{', '.join(names)}: {text}" for text, names in said.items()]


def warnings_of_cases(by_case: Warned) -> list[str]:
    """Each after the names of its cases. Texts that differ only in their figures are one, with their ranges."""
    said: dict[tuple[str, ...], list[tuple[str, list[str]]]] = {}
    for name, warnings in by_case:
        for text in warnings:
            said.setdefault(cause_of(text), []).append((name, _FIGURE.split(text)))
    return [
        _prefix(list(dict(alike)), len(by_case)) + _with_ranges([parts for _, parts in alike])
        for alike in said.values()
    ]


def cause_of(warning: str) -> tuple[str, ...]:
    """Its words between the figures, without the plurals that go with those."""
    return tuple(re.sub(r"s\b", "", words) for words in _FIGURE.split(warning)[::2])


def _prefix(names: list[str], cases: int) -> str:
    if len(names) == cases:
        return f"all {cases:,} cases: " * (cases > 1)
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + f" and {more:,} more" * (more > 0) + ": "


def _with_ranges(texts: list[list[str]]) -> str:
    """Each text is words and figures in turn."""
    parts = zip(*texts, strict=True)
    return "".join(_range(alike) if place % 2 else max(alike, key=len) for place, alike in enumerate(parts))


def _range(figures: Sequence[str]) -> str:
    low, *_, high = sorted([*figures, figures[0]], key=lambda figure: float(figure.replace(",", "").rstrip("%")))
    return low if low == high else f"({low} to {high})"
