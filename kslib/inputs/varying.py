"""Constants that vary, as in a design or a sweep: inputs with a range and no distribution."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from kslib.arrays import Array
from kslib.inputs.marginal import Marginal
from kslib.inputs.space import Dependence, InputSpace, RandomInput

U_AT_BOUND = 3.0
"""So that a surrogate sees a range as about as wide as an input's."""


@dataclass(frozen=True)
class Range(Marginal):
    """No distribution, only a scale: even in the logarithm where it can be, as sizes act through their powers."""

    lower: float
    upper: float

    @property
    def bounds(self) -> tuple[float, float]:
        return (0.0 if self.lower > 0 else -np.inf), np.inf

    def to_physical(self, u: Array) -> Array:
        share = np.clip(np.asarray(u) / U_AT_BOUND + 1, -20, 20) / 2
        if self.lower > 0:
            return np.where(share == 1, self.upper, self.lower * (self.upper / self.lower) ** share)
        return self.lower * (1 - share) + self.upper * share

    def _to_standard(self, x: Array) -> Array:
        scale = np.log if self.lower > 0 else np.asarray
        return U_AT_BOUND * (2 * (scale(x) - scale(self.lower)) / (scale(self.upper) - scale(self.lower)) - 1)

    def moments(self) -> tuple[float, float]:
        return (self.lower + self.upper) / 2, (self.upper - self.lower) / math.sqrt(12)


def with_ranges(inputs: InputSpace, ranges: Mapping[str, Range], copula: Dependence | None) -> InputSpace:
    """The ranges have the first columns of u. The `copula` is that of the other inputs alone."""
    others = {name: entry for name, entry in inputs.inputs.items() if name not in ranges}
    copula = copula and replace(copula, columns=copula.columns + len(ranges))  # type: ignore[type-var]
    return InputSpace({name: RandomInput(each) for name, each in ranges.items()} | others, copula)
