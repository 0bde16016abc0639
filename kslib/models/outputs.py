"""The names and lengths of a model's outputs, which must be the same in every call."""

from collections.abc import Mapping

import numpy as np

from kslib.arrays import Mask
from kslib.errors import ModelError
from kslib.models.model import Outputs

ELEMENTS = "g[:]"
"""The name of the (n, m) array of a limit state that returns no dict. Each of its columns is a component."""

MOST_NUMBERS = 1_000_000
"""In the outputs of one call."""

Lengths = dict[str, int | None]
"""Each output's number of elements; None for a scalar."""


class ResponsesChanged(ModelError):
    """Two calls gave other names or lengths. That is a mistake in the model, and no failed call."""


def lengths_of(outputs: Outputs) -> Lengths:
    return {name: array.shape[1] if array.ndim == 2 else None for name, array in outputs.items()}


def count_numbers(lengths: Lengths) -> int:
    return sum(length or 1 for length in lengths.values())


def element_names(name: str, length: int | None) -> list[str]:
    stem = "g" if name == ELEMENTS else name
    return [name] if length is None else [f"{stem}[{i}]" for i in range(length)]


def nan_rows(array: np.ndarray) -> Mask:
    missing = np.isnan(array)
    return missing.any(axis=1) if missing.ndim == 2 else missing


def require_same(before: Lengths, now: Lengths, noun: str) -> None:
    if before != now:
        raise (ResponsesChanged if noun == "response" else ModelError)(_describe_change(before, now, noun))


def _describe_change(before: Lengths, now: Lengths, noun: str) -> str:
    if changed := before.keys() ^ now.keys():
        who = "the limit state" if noun == "component" else "the model"
        return f"{who} returns the {noun} `{min(changed)}` only in some calls"
    name = next(name for name in now if now[name] != before[name])
    first, second = ("one number" if n is None else f"a vector of {n:,}" for n in (before[name], now[name]))
    return (
        f"the {noun} `{name}` is {first} in one call and {second} in another: "
        "give it one length, as by sampling it at fixed places, or give only its extreme"
    )


def require_few_enough(count: int, what: str) -> None:
    if count > MOST_NUMBERS:
        raise ModelError(
            f"{what} passes the limit of {MOST_NUMBERS:,} numbers a call: give only those that can govern"
        )


def by_element(constants: Mapping[str, float | list[float]]) -> dict[str, float]:
    """As the columns of a table."""
    return {
        title: number
        for name, value in constants.items()
        for title, number in (
            zip(element_names(name, len(value)), value, strict=True) if isinstance(value, list) else [(name, value)]
        )
    }
