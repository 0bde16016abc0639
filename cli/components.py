"""Showing a system's components, whose pfs and shares may be known only by their bounds."""

from collections.abc import Callable, Sequence
from typing import Any


def ranked_components(shares: dict[str, float], entries: dict[str, dict[str, Any]]) -> list[str]:
    return sorted(entries, key=lambda name: (shares.get(name, 0.0), entries[name]["interval"][1]), reverse=True)


def figure_with_interval(value: float | None, interval: Sequence[float], write: Callable[[float], str]) -> str:
    low, high = interval
    if low == high:
        return write(low)
    if value is not None:
        return f"{write(value)} ({write(low)} to {write(high)})"
    if high < 1:
        return f"{write(low)} to {write(high)}" if low else f"at most {write(high)}"
    return f"at least {write(low)}" if low else "unknown"


def percentage(share: float) -> str:
    """A small share never rounds to 0%."""
    return f"{share:.0%}" if share >= 0.1 else f"{100 * share:.2g}%"
