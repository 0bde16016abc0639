"""What every kind of model offers the evaluator."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Literal, NamedTuple, Self

import numpy as np

from kslib.arrays import Array, Indices
from kslib.models.file_states import FileState, FileStates
from kslib.models.fingerprints import Stamp
from kslib.processes.site import Site

Values = Mapping[str, Array | float | list[float]]
"""A batch of points by name: shape (n,) or (n, size), or a float or a list for a constant."""

Outputs = dict[str, Array]
"""What a model computes, by name, each of shape (n,) or (n, m). A limit state that is no system has only `g`."""

Move = Callable[[Path], Path]

Span = tuple[int, int]
"""The first row of some points, and the one after their last."""

_MOST_DESCRIBED = 24  # inputs
UNSTORED_SECONDS = 0.2
"""After so long, a worker hands in its finished calls before it starts another."""


class CallFailed(Exception):
    """The model crashed, timed out or gave no number. `on_error` decides what that means."""

    def __init__(self, message: str, directory: Path | None = None) -> None:
        super().__init__(message)
        self.directory = directory


Attempt = tuple[Outputs | CallFailed, float]
"""What came of giving the model some points, and the seconds that it took."""


class Footprint(NamedTuple):
    """What is known of a model's files before its first call."""

    folder: Path = Path()
    """The spec's."""
    known: tuple[tuple[Path, FileState], ...] = ()
    """Those that its `definition` does not cover."""
    stamps: tuple[Stamp, ...] = ()


NO_FILES = Footprint()


class Model(ABC):
    """Picklable unless it `has_callable`, so that it can travel to a worker."""

    @property
    @abstractmethod
    def kind(self) -> Literal["formula", "vectorized", "pointwise", "program", "manual"]:
        """A formula is evaluated on the spot. A pointwise function and a program take one point a call."""

    @property
    @abstractmethod
    def definition(self) -> str:
        """All that decides the outputs, apart from the inputs and the contents of `files`."""

    @property
    def reads(self) -> frozenset[str] | None:
        """The names that the outputs can depend on; None where that may be any."""
        return None

    @property
    def reads_constants(self) -> bool:
        return True

    @property
    def has_callable(self) -> bool:
        """Whether a part of it exists in this process only, so that it cannot travel or be recognised later."""
        return False

    @property
    def gives_verdicts(self) -> bool:
        """Whether some output is only -1 for failure and 1 otherwise."""
        return False

    @property
    def output_noun(self) -> Literal["component", "response"]:
        """What a message calls one of several outputs."""
        return "response" if self.kind == "program" else "component"

    @property
    def patience(self) -> str:
        """What decides, beyond the definition, whether a call fails."""
        return ""

    @property
    def advice(self) -> str:
        """What to try where no call gives a value."""
        return ""

    @property
    def files(self) -> tuple[Path, ...]:
        """The files that a worker on another machine needs."""
        return ()

    @property
    def footprint(self) -> Footprint:
        return NO_FILES

    def files_used(self, site: Site) -> FileStates:
        """What the calls on that site have shown since this thread last asked."""
        return {}

    def moved(self, move: Move) -> Self:
        """The same model, with its files where `move` says."""
        return self

    def with_varying(self, constants: frozenset[str]) -> Self:
        """The same model, for batches in which these constants have a value for each point."""
        return self

    @abstractmethod
    def __call__(self, values: Values, site: Site) -> Outputs:
        """Evaluate the points, or raise CallFailed. `values` are left as they were."""

    def attempts(
        self, values: Values, spans: Sequence[Span], tolerant: bool, site: Site | None = None
    ) -> Iterator[Attempt]:
        """Evaluate the first span and any that follow, up to a slow one or, unless `tolerant`, one that fails."""
        site, whole, began = site or Site(), (0, count_points(values)), time.perf_counter()
        for span in spans:
            start = time.perf_counter()
            try:
                result: Outputs | CallFailed = self(values if span == whole else select(values, slice(*span)), site)
            except CallFailed as failure:
                result = failure
            end = time.perf_counter()
            yield result, end - start
            if end - began > UNSTORED_SECONDS or (isinstance(result, CallFailed) and not tolerant):
                return


def count_points(values: Values) -> int:
    return next(len(value) for value in values.values() if isinstance(value, np.ndarray))


def select(values: Values, rows: slice | Indices) -> Values:
    return {name: value[rows] if isinstance(value, np.ndarray) else value for name, value in values.items()}


def runs_of(values: Values, varying: Collection[str]) -> Iterator[Values]:
    """The points in runs within which the `varying` constants stay the same, and are numbers again."""
    if not (names := [name for name in varying if isinstance(values.get(name), np.ndarray)]):
        yield values
        return
    table = np.column_stack([values[name] for name in names])
    for start, end in pairwise([0, *(1 + np.flatnonzero(np.diff(table, axis=0).any(axis=1))), len(table)]):
        yield {**select(values, slice(start, end)), **dict(zip(names, table[start].tolist(), strict=True))}


def as_matrix(values: Values) -> Array:
    """A new (n, columns) array of the values in order, without the constants."""
    return np.column_stack([value for value in values.values() if isinstance(value, np.ndarray)])


def describe_point(values: Values, row: int) -> str:
    """One point at full precision, cut short where it has very many numbers."""
    parts = []
    for name, value in list(values.items())[:_MOST_DESCRIBED]:
        numbers = np.ravel(value[row] if isinstance(value, np.ndarray) else value).tolist()
        text = ", ".join(map(repr, numbers[:8])) + (", ..." if len(numbers) > 8 else "")
        parts.append(f"{name} = [{text}]" if np.ndim(value) == 2 or isinstance(value, list) else f"{name} = {text}")
    return ", ".join(parts) + (", ..." if len(values) > _MOST_DESCRIBED else "")
