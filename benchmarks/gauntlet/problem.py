"""A problem with its right answers, and a planned run of one."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Spec = dict[str, Any]

MAX_CALLS = 50_000


@dataclass(frozen=True)
class Truth:
    value: float
    cov: float = 0.0
    """Of the value itself, if it was sampled."""


@dataclass(frozen=True)
class Outcome:
    result: Mapping[str, Any]
    """The keys of result.json, or none if the run was stopped."""
    messages: Sequence[str]
    """Its warnings and notes."""
    silence: float
    """The longest CPU time without a step or a note."""
    solve: Callable[[Spec], Mapping[str, Any]]
    """Solves another spec with the same seed."""


Demand = Callable[[Outcome], str | None]
"""Says what is wrong with an outcome, if anything is."""


@dataclass(frozen=True)
class Problem:
    spec: Spec
    """Any `python` in it is a callable, so that its calls can be counted and timed."""
    truths: Mapping[str, Truth]
    """By their place in the result, such as `pf` or `checks.sag.pf`. An `interval` must stand beside each."""
    hidden_met: Callable[[], bool] | None = None
    """If g has parts that nothing points to: whether each has changed the value of some call so far."""
    demands: Sequence[Demand] = ()
    commands: Callable[[Spec, int, Sequence[str]], dict[str, Any]] | None = None
    """In place of one run: from the spec, the seed and the settings to a result, with the calls that count."""


@dataclass(frozen=True)
class Case:
    family: str
    name: str
    seed: int
    make: Callable[[], Problem]
    max_calls: int = MAX_CALLS
    must_converge: bool = True

    @property
    def key(self) -> tuple[str, str, int]:
        return self.family, self.name, self.seed


def standard_normals(count: int) -> Spec:
    return {"distribution": "normal", "mean": 0, "std": 1, "size": count}
