"""An input's `data`, fitted and set beside the fit."""

import hashlib
import math
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy

from kslib.arrays import Array, Mask
from kslib.inputs.building import marginal_of
from kslib.inputs.families import DISCRETE, PARAMETERS
from kslib.inputs.marginal import Marginal
from kslib.spec.data_table import read_data
from kslib.spec.variables import Data

if TYPE_CHECKING:
    from kslib.inputs.inference.family import Family
    from kslib.inputs.inference.predictive import Predictive

_FEWEST = 3
_SHOWN = 200
_POOR_FIT = 1.1  # over the root of the count: Lilliefors's distance that a right family passes once in a hundred
_FAR_BEYOND = 0.1  # values expected beyond a point, in a sample as large as the data
_MOST_KEPT = 64
_kept: dict[tuple[str, bytes], "DataFit"] = {}
"""Every case and every design that is tried resolves its inputs anew."""


@dataclass(frozen=True)
class DataFit:
    source: Data
    values: Array
    """In rising order."""
    sides: Array
    """For each: -1, 0 or 1, as the true value is at most that, exact or at least that."""
    description: dict[str, Any]
    """The input's, with the fitted parameters."""
    is_cut_off: bool
    """Whether the data are of the truncated distribution."""
    family: "Family | None"
    """None where the values are only listed."""
    notes: tuple[str, ...]

    @property
    def is_empirical(self) -> bool:
        return "values" in self.description

    @property
    def fingerprint(self) -> str:
        return hashlib.sha256(self.values.tobytes() + self.sides.tobytes() * bool(self.sides.any())).hexdigest()

    @cached_property
    def predictive(self) -> "Predictive":
        """Raises ValueError."""
        from kslib.inputs.inference.posterior import Posterior
        from kslib.inputs.inference.predictive import Predictive

        if self.family is None:
            raise ValueError(f"{self.description['distribution']} only lists the values; fit a family to them")
        return Predictive(Posterior.of(self.family), self.description)

    @cached_property
    def _marginal(self) -> Marginal:
        """That of the data."""
        others = {"occurs", "maximum_of", "minimum_of", *["truncate"] * (not self.is_cut_off)}
        return marginal_of({key: value for key, value in self.description.items() if key not in others})

    @cached_property
    def _observed(self) -> tuple[Array, Array, Array]:
        """The exact values, with Kaplan and Meier's probabilities before and after each."""
        at_risk = len(self.values) - np.arange(len(self.values))
        after, exact = 1 - np.cumprod(1 - (self.sides <= 0) / at_risk), self.sides == 0
        return self.values[exact], np.append(0, after[:-1])[exact], after[exact]

    @cached_property
    def distance(self) -> float:
        """Kolmogorov and Smirnov's: the largest difference between the fitted and the observed probabilities."""
        x, before, after = self._observed
        start, end = scipy.special.ndtr(self._marginal.step(x))
        below, up_to = before[x.searchsorted(x)], after[x.searchsorted(x, "right") - 1]
        return float(max(np.abs(start - below).max(), np.abs(end - up_to).max()))

    @property
    def is_poor(self) -> bool:
        """Rounded data have ties, which no continuous family can follow."""
        x = self._observed[0]
        ties = np.unique(x, return_counts=True)[1].max() - 1
        rounding = 0 if self._marginal.has_steps else ties / len(x) / 2
        return self.distance - rounding > _POOR_FIT / math.sqrt(len(x))

    @property
    def reach(self) -> float:
        """The probability beyond which a tail is the family's alone."""
        return _FAR_BEYOND / len(self.values)

    def is_far_beyond(self, x: Array) -> Mask:
        if self.is_empirical:
            return (x <= self.values[0]) | (x >= self.values[-1])
        tail = scipy.special.ndtr(-np.abs(self._marginal.to_standard(x)))
        return ((x < self.values[0]) | (x > self.values[-1])) & (tail < self.reach)

    def summary(self) -> dict[str, Any]:
        """Each exact value, or some of many, has the standard normal of its rank, and the fit's value there."""
        (x, before, after), fitted = self._observed, PARAMETERS | {"parameters"}
        rows = np.unique(np.linspace(0, len(x) - 1, min(len(x), _SHOWN)).round().astype(int))
        ranks = scipy.special.ndtri((before + after)[rows] / 2)
        return {
            "file": self.source.file,
            "column": self.source.column,
            "count": len(self.values),
            "censored": len(self.values) - len(x),
            "cut_off": self.is_cut_off,
            "predictive": self.source.predictive,
            "parameters": {} if self.is_empirical else {k: v for k, v in self.description.items() if k in fitted},
            "distance": self.distance,
            "ranks": ranks.tolist(),
            "observed": x[rows].tolist(),
            "fitted": self._marginal.to_physical(ranks).tolist(),
        }


def fit_data(source: Data, description: dict[str, Any], folder: Path, range_varies: bool) -> DataFit:
    """Raises SpecError for the file, and ValueError for the fit."""
    values, sides, notes = read_data(source, folder)
    key = (
        repr((source, description, range_varies, notes)),
        hashlib.sha256(values.tobytes() + sides.tobytes()).digest(),
    )
    if key not in _kept:
        if len(_kept) == _MOST_KEPT:
            _kept.clear()
        _kept[key] = _fit(source, description, values, sides, range_varies, notes)
    return _kept[key]


def _fit(
    source: Data, description: dict[str, Any], x: Array, sides: Array, range_varies: bool, notes: tuple[str, ...]
) -> DataFit:
    from kslib.inputs.inference.fit import fit

    name = description["distribution"]
    if "occurs" in description and name in ("poisson", "binomial", "bernoulli"):
        raise ValueError(
            "a count's own zeros cannot be told from those of `occurs`; leave that out, or use `discrete`"
        )
    if "occurs" in description:  # the distribution is that of the input when it is there
        x, sides = x[x != 0], sides[x != 0]
    if isinstance(source.at_most, float):  # what was not detected is often written as 0, or as half the limit
        x = np.where(sides < 0, source.at_most, x)
    if len(x) < _FEWEST or len(np.unique(x[sides == 0])) < 2:
        kind = "of which two differ and are not censored" if sides.any() else "that are not all the same"
        raise ValueError(f"{source.file} needs at least {_FEWEST} values {kind}")
    within = None if range_varies or name in DISCRETE else _range_around(x, description)
    given = {key: value for key, value in description.items() if key in PARAMETERS or key == "parameters"}
    found, order = fit(name, given, x, sides, within), np.lexsort([sides, x])
    notes += tuple(f"{source.file}: {note}" for note in found.notes)
    return DataFit(
        source, x[order], sides[order], description | found.parameters, bool(within), found.family, notes
    )


def _range_around(x: Array, description: dict[str, Any]) -> tuple[float, float] | None:
    """That of `truncate`. Data that reach beyond it were not cut off."""
    lower, upper = description.get("truncate", (None, None))
    lower, upper = -math.inf if lower is None else lower, math.inf if upper is None else upper
    return (lower, upper) if "truncate" in description and lower <= x.min() and x.max() <= upper else None
