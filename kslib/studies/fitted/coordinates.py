"""The independent coordinates that a surrogate is a function of: an input itself, or its standard normal."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kslib.arrays import Array, Mask
from kslib.inputs.marginal import U_AT_A_BOUND, Marginal
from kslib.inputs.space import InputSpace
from kslib.surrogates.measure import Measure, Transform, normal_quadrature

_HEAVY_KURTOSIS = 20.0


@dataclass(frozen=True)
class Coordinates:
    space: InputSpace
    physical: frozenset[str] = frozenset()
    """The inputs that are their own coordinates."""

    @cached_property
    def columns(self) -> dict[str, slice]:
        """Each input's place among the physical values. A field has more of them than coordinates."""
        ends = np.cumsum([entry.size or 1 for entry in self.space.random.values()]).tolist()
        return dict(zip(self.space.random, map(slice, [0, *ends], ends), strict=False))

    @cached_property
    def column_names(self) -> list[str]:
        sizes = self.space.random_sizes
        return [name if size is None else f"{name}[{i}]" for name, size in sizes.items() for i in range(size or 1)]

    def measure(self, degree: int) -> Measure:
        transforms: list[Transform | None] = []
        for name, entry in self.space.random.items():
            transforms += [entry.marginal.to_physical if name in self.physical else None] * entry.dimension
        return Measure(transforms, degree)

    def values_at(self, u: Array) -> Array:
        """The physical values (n, columns) of standard-normal points."""
        values = self.space.to_physical(u)
        return np.column_stack([values[name] for name in self.space.random])

    def of(self, x: Array) -> Array:
        """The coordinates of physical values."""
        if not self._standardised.random:
            return x
        u = self._standardised.to_standard({name: self._inside(name, x) for name in self._standardised.random})
        coordinates = np.empty((self.space.dimension, len(x)))
        for name, place in self.space.slices.items():
            own = name in self.physical
            coordinates[place] = (x[:, self.columns[name]] if own else u[:, self._standardised.slices[name]]).T
        return coordinates.T

    def impossible(self, x: Array) -> Mask:
        """The values that their distribution cannot take."""
        lower, upper = self._bounds
        return (x < lower) | (x > upper)

    def undefined(self, x: Array) -> Mask:
        """The values that have no coordinate."""
        undefined = self.impossible(x)
        for name in self.physical:
            undefined[:, self.columns[name]] = False
        return undefined

    @cached_property
    def _standardised(self) -> InputSpace:
        others = {name: entry for name, entry in self.space.random.items() if name not in self.physical}
        return InputSpace(others, self.space.copula)

    @cached_property
    def _bounds(self) -> Array:
        entries = self.space.random.values()
        return np.repeat([entry.marginal.bounds for entry in entries], [entry.size or 1 for entry in entries], 0).T

    def _inside(self, name: str, x: Array) -> Array:
        marginal, values = self.space.marginals[name], x[:, self.columns[name]]
        (lower, upper), (low, high) = (
            marginal.bounds,
            marginal.to_physical(np.array([-U_AT_A_BOUND, U_AT_A_BOUND])),
        )
        return np.where(values <= lower, low, np.where(values >= upper, high, values))


def suitable_coordinates(space: InputSpace) -> list[Coordinates]:
    """One or two choices, for the fit's error to decide between.

    The first takes every input as it is, but for fields, dependent inputs and heavy tails, on which
    polynomials do not converge. The second also standardises the skewed inputs that have no upper or no lower
    bound, which turns a product of lognormals into an exponential of a sum.
    """
    if not space.independent:
        return [Coordinates(space)]
    shapes = {name: _shape(entry.marginal) for name, entry in space.random.items() if entry.field is None}
    light = frozenset(name for name, (_, kurtosis) in shapes.items() if kurtosis < _HEAVY_KURTOSIS)
    plain = {
        name for name in light if abs(shapes[name][0]) < 1e-6 or np.isfinite(space.marginals[name].bounds).all()
    }
    return [Coordinates(space, names) for names in dict.fromkeys([light, frozenset(plain)])]


def _shape(marginal: Marginal) -> tuple[float, float]:
    """Skewness and kurtosis; NaN or very large where they do not exist."""
    u, weights = normal_quadrature(-np.inf, np.inf)
    x = marginal.to_physical(u)
    with np.errstate(all="ignore"):
        x = x - weights @ x
        x /= np.sqrt(weights @ x**2)
        return float(weights @ x**3), float(weights @ x**4) if weights @ x**2 > 0.5 else np.inf
