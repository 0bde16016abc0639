"""A fitted surrogate as a function of the physical inputs, and what a fit tells about it."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from kslib.arrays import Array
from kslib.studies.fitted.coordinates import Coordinates


class Model(Protocol):
    def predict(self, z: Array, /) -> Array:
        """At points (n, dimension) in the coordinates."""


@dataclass(frozen=True)
class Fit:
    """A model in its coordinates, with its statistics. Values are in units of the surrogate's `scale`."""

    coordinates: Coordinates
    model: Model
    mean: float
    variance: float
    first_order: Array
    """Var E[Y | coordinate] for each coordinate."""
    error: float
    error_method: str
    checks: tuple[Array, Array]
    """Predicted and true values, each prediction made without its point."""
    total: dict[str, float] | None = None
    """For each input, the variance of all terms that it takes part in."""
    partition: dict[str, Any] | None = None
    leave_one_out_error: float | None = None


@dataclass(frozen=True)
class FittedSurrogate:
    coordinates: Coordinates
    model: Model
    scale: float
    extent: Array
    """The least and the greatest value in each column of the points that were fitted."""

    @property
    def column_names(self) -> list[str]:
        return self.coordinates.column_names

    @property
    def constants(self) -> dict[str, float | list[float]]:
        """The values that the constant inputs had."""
        return self.coordinates.space.constants

    def predict(self, x: Array) -> Array:
        """At physical values (n, columns). NaN where a value has no coordinate, or the result overflows."""
        with np.errstate(over="ignore", invalid="ignore"):
            values = self.scale * self.model.predict(self.coordinates.of(x))
        values[self.coordinates.undefined(x).any(axis=1) | np.isinf(values)] = np.nan
        return values
