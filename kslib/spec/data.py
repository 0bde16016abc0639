"""An input's `data`: read, fitted, and set beside the fit."""

import math
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from kslib.arrays import Array, Mask
from kslib.errors import SpecError
from kslib.files.measurements import Measurements
from kslib.files.tables import list_names
from kslib.inputs.building import family_marginal
from kslib.inputs.families import PARAMETERS
from kslib.inputs.marginal import Marginal
from kslib.spec.variables import MAX_VALUES, Data

_FEWEST = 3
_SHOWN = 200
_POOR_FIT = 1.1  # over the root of the count: Lilliefors's distance that a right family passes once in a hundred
_FAR_BEYOND = 0.1  # values expected beyond a point, in a sample as large as the data


@dataclass(frozen=True)
class DataFit:
    source: Data
    values: Array
    """In rising order."""
    description: dict[str, Any]
    """The input's, with the fitted parameters."""
    notes: tuple[str, ...]

    @property
    def is_empirical(self) -> bool:
        return "values" in self.description

    @cached_property
    def _marginal(self) -> Marginal:
        return family_marginal(self.description)

    @cached_property
    def distance(self) -> float:
        """Kolmogorov and Smirnov's: the largest difference between the fitted and the observed probabilities."""
        start, end = scipy.special.ndtr(self._marginal.step(self.values))
        below, up_to = (
            self.values.searchsorted(self.values, side) / len(self.values) for side in ("left", "right")
        )
        return float(max(np.abs(start - below).max(), np.abs(end - up_to).max()))

    @property
    def is_poor(self) -> bool:
        """Rounded data have ties, which no continuous family can follow."""
        ties = np.unique(self.values, return_counts=True)[1].max() - 1
        rounding = 0 if self._marginal.has_steps else ties / len(self.values) / 2
        return self.distance - rounding > _POOR_FIT / math.sqrt(len(self.values))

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
        """Each value, or some of many, has the standard normal of its rank, and the fit's value there."""
        count, fitted = len(self.values), PARAMETERS | {"parameters"}
        rows = np.unique(np.linspace(0, count - 1, min(count, _SHOWN)).round().astype(int))
        ranks = scipy.special.ndtri((rows + 0.5) / count)
        return {
            "file": self.source.file,
            "column": self.source.column,
            "count": count,
            "parameters": {} if self.is_empirical else {k: v for k, v in self.description.items() if k in fitted},
            "distance": self.distance,
            "ranks": ranks.tolist(),
            "observed": self.values[rows].tolist(),
            "fitted": self._marginal.to_physical(ranks).tolist(),
        }


def fit_data(source: Data, description: dict[str, Any], folder: Path) -> DataFit:
    """Raises SpecError for the file, and ValueError for the fit."""
    from kslib.inputs.likelihood import fit_parameters

    values, notes = _read(source, folder)
    if "occurs" in description and description["distribution"] in ("poisson", "binomial", "bernoulli"):
        raise ValueError(
            "a count's own zeros cannot be told from those of `occurs`; leave that out, or use `discrete`"
        )
    if "occurs" in description:  # the distribution is that of the input when it is there
        values = values[values != 0]
    if len(values) < _FEWEST or np.ptp(values) == 0:
        raise ValueError(f"{source.file} needs at least {_FEWEST} values that are not all the same")
    given = {name: value for name, value in description.items() if name in PARAMETERS or name == "parameters"}
    fitted = fit_parameters(description["distribution"], given, values)
    return DataFit(source, np.sort(values), description | fitted, notes)


def _read(source: Data, folder: Path) -> tuple[Array, tuple[str, ...]]:
    names = [source.column] if source.column else []
    table = Measurements(folder / source.file.replace("\\", "/"), names, decimal=source.decimal)
    if source.column is None and len(table.header) > 1:
        if table.header[0] == "1":
            raise SpecError(
                f"{table.path} has several columns and no header, or decimal commas; "
                "give each column a title, or add `decimal: comma`"
            )
        raise SpecError(f"{table.path} has the columns {list_names(table.header)}; name one in `column`")
    columns = table.columns([source.column]) if source.column else [0]
    values = table.observations(columns, MAX_VALUES, optional=columns)[1][:, 0]
    return values[~np.isnan(values)], tuple(table.notes)
