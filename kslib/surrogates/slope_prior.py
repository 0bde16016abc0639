"""What is known of a limit state's slopes before any call: which inputs form vectors, and in what order."""

from dataclasses import dataclass

import numpy as np

from kslib.arrays import Array

_SHORTEST = 4
_MOST_VECTORS = 12
_KNEE_SPACING = 1.5  # in the logarithm of the place along a vector
LOOSE, _FIRM = 0.2, 2.0
"""Precisions of a level, and of a change in the decay."""


@dataclass(frozen=True)
class Vector:
    columns: range
    eigenvalues: Array | None = None
    """Of a declared field's terms."""


class SlopePrior:
    """The traits, offsets and stiffness of a `shrinkage.Prior` for d slopes. The variances sum to 1 at first."""

    def __init__(self, dimension: int, vectors: list[Vector]) -> None:
        vectors = sorted((v for v in vectors if len(v.columns) >= _SHORTEST), key=lambda v: -len(v.columns))
        self.groups = np.zeros(dimension, dtype=np.intp)
        """Each input's vector, counted from 1, or 0 for none."""
        self.offsets, traits, stiffness = np.zeros(dimension), [np.ones(dimension)], [0.0]
        for number, vector in enumerate(vectors, 1):
            columns = vector.columns
            if vector.eigenvalues is not None:
                self.offsets[columns] = np.log(vector.eigenvalues / vector.eigenvalues.max() + 1e-30)
            if number <= _MOST_VECTORS:
                self.groups[columns], places = number, np.log(np.arange(1, len(columns) + 1))
                knees = np.arange(0, places[-1] - 1, _KNEE_SPACING)
                shapes = [np.ones(len(columns)), *(np.maximum(places - knee, 0) for knee in knees)]
                traits += [np.pad(shape, (columns.start, dimension - columns.stop)) for shape in shapes]
                stiffness += [LOOSE] + [_FIRM] * len(knees)
        self.offsets -= np.log(np.exp(self.offsets).sum())
        self.traits, self.stiffness = np.column_stack(traits), np.array(stiffness)
        members = self.groups[:, None] == np.arange(1, self.groups.max() + 1)
        self.means: Array = members / np.sqrt(members.sum(axis=0))
        """(d, vectors): the direction in which all of a vector's elements have one slope."""
