"""Calls of the same model that a run has not asked for: from other settings, or from a table."""

from dataclasses import dataclass

from kslib.arrays import Array, Indices, Mask


@dataclass(frozen=True)
class EarlierCheck:
    """Some of them, which were drawn with a known density."""

    rows: Indices
    masses: Array
    """The probability that each stands for, under this run's distributions."""


@dataclass(frozen=True)
class Earlier:
    """In the order in which they became known, as points of this run's space with this run's G."""

    u: Array
    g: Array
    may_probe: Mask
    """Those that can stand in for probes: not a table's rows, nor what is left once failed calls are dropped."""
    outputs: dict[str, Array]
    """The model's; NaN where a call lacks them."""
    checks: tuple[EarlierCheck, ...] = ()


def most_learned(dimension: int) -> int:
    """The earlier calls that a surrogate is fitted to. More would cost time, and gain little."""
    return 400 + 3 * dimension
