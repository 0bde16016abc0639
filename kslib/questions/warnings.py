"""The warnings of several checks or cases, each said once."""

from collections.abc import Iterable, Sequence

MOST_NAMED = 3
"""Of the cases that share a warning."""


def merged_warnings(by_name: Sequence[tuple[str, Iterable[str]]], most_named: int | None = None) -> list[str]:
    """A warning that not all of them have comes after the names of those that do."""
    said: dict[str, list[str]] = {}
    for name, warnings in by_name:
        for text in warnings:
            said.setdefault(text, []).append(name)
    return [
        text if len(names) == len(by_name) else f"{_listed(names, most_named)}: {text}"
        for text, names in said.items()
    ]


def _listed(names: list[str], most: int | None) -> str:
    shown = names[:most]
    return ", ".join(shown) + (f" and {len(names) - len(shown):,} more" if len(shown) < len(names) else "")
