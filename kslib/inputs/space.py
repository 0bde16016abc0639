"""All of a problem's inputs, as one map from independent standard-normal columns."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kslib.arrays import Array
from kslib.inputs.dependence import Copula
from kslib.inputs.marginal import LARGEST_U, Marginal
from kslib.inputs.random_fields import GaussianField


@dataclass(frozen=True)
class RandomInput:
    marginal: Marginal
    size: int | None = None
    """The number of values in a vector or field; None for a scalar."""
    field: GaussianField | None = None

    @property
    def dimension(self) -> int:
        return self.field.terms if self.field else self.size or 1


class InputSpace:
    def __init__(self, inputs: Mapping[str, RandomInput | float], copula: Copula | None = None) -> None:
        self.inputs = dict(inputs)
        self.copula = copula
        self.random = {name: entry for name, entry in inputs.items() if isinstance(entry, RandomInput)}
        self.constants = {name: entry for name, entry in inputs.items() if not isinstance(entry, RandomInput)}
        self.marginals = {name: entry.marginal for name, entry in self.random.items()}
        self.fields = {name: entry.field for name, entry in self.random.items() if entry.field}
        self.sizes = dict.fromkeys(inputs) | {name: entry.size for name, entry in self.random.items()}
        self.slices: dict[str, slice] = {}
        self.dimension = 0
        for name, entry in self.random.items():
            self.slices[name] = slice(self.dimension, self.dimension + entry.dimension)
            self.dimension += entry.dimension

    @property
    def independent(self) -> bool:
        """True without a copula. A field's terms are independent, though its values are not."""
        return self.copula is None

    @cached_property
    def column_names(self) -> list[str]:
        """`R` for a scalar, `P[0]` for an element of a vector, and `E.term[0]` for a term of a field."""
        return [
            name if entry.size is None else f"{name}{'.term' if entry.field else ''}[{i}]"
            for name, entry in self.random.items()
            for i in range(entry.dimension)
        ]

    def to_physical(self, u: Array) -> dict[str, Array | float]:
        """From (n, dimension) to new arrays of shape (n,) or (n, size), and floats, in the spec's order."""
        z = self.copula.correlate(u) if self.copula else u
        values: dict[str, Array | float] = {}
        for name, entry in self.inputs.items():
            if isinstance(entry, RandomInput):
                columns = self.slices[name]
                block = z[:, columns.start if entry.size is None else columns]
                values[name] = entry.marginal.to_physical(entry.field(block) if entry.field else block)
            else:
                values[name] = entry
        return values

    def split(self, x: Array) -> dict[str, Array | float]:
        """From a matrix of physical values, with a column for each element, to the form of `to_physical`."""
        edges = np.cumsum([0, *(entry.size or 1 for entry in self.random.values())])
        blocks = {
            name: x[:, edges[i]] if entry.size is None else x[:, edges[i] : edges[i + 1]]
            for i, (name, entry) in enumerate(self.random.items())
        }
        return {name: blocks[name] if name in blocks else self.constants[name] for name in self.inputs}

    def to_standard(self, values: Mapping[str, Array | float]) -> Array:
        """The inverse. At a bound or beyond it, u is ±inf, or merely large under a copula or in a field.

        A field's terms are fitted to its values by least squares.
        """
        blocks = []
        for name, entry in self.random.items():
            z = entry.marginal.to_standard(np.reshape(values[name], (-1, entry.size or 1)))
            if entry.field:
                z = np.linalg.lstsq(entry.field.modes, np.clip(z, -LARGEST_U, LARGEST_U).T)[0].T
            blocks.append(z)
        z = np.hstack(blocks)
        return self.copula.decorrelate(np.clip(z, -LARGEST_U, LARGEST_U)) if self.copula else z
