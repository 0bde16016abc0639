"""How much the data speak for each member of a family, on a grid that is moved and sheared to fit."""

import math
import time
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.ndimage import map_coordinates
from scipy.special import logsumexp, softmax

from kslib.arrays import Array
from kslib.inputs.inference.family import Family
from kslib.inputs.inference.fit import quietly
from kslib.inputs.inference.search import Height, heights_at, rough_maxima
from kslib.inputs.marginal import from_tails

REACH = 8.5
"""The standard normal up to which tails are resolved."""
_TICKS = {1: (41, 401), 2: (25, 101), 3: (15, 37)}  # by the number of parameters: while the grid moves, and then
MOST_PARAMETERS = max(_TICKS)
_HALF_WIDTH, _BEND = 10.0, 3.0  # in standard deviations. Bent outwards, the grid reaches 42 of them
_MOST_MOVES = 30
_SETTLED = 0.4
_NEGLIGIBLE = -50.0  # the logarithm of a weight
_BLOCK, _TRIAL = 4096, 64  # members
_MOST_SECONDS = 60.0  # of the processor: a family with closed forms takes a few, and one of integrals hours
_FINER = 8
_SCORES = np.linspace(-REACH, REACH, 171)


@dataclass(frozen=True, eq=False)
class Posterior:
    family: Family
    centre: Array
    axes: Array
    """A lower triangle, from the bent ticks to the family's coordinates."""
    log_weights: Array
    """With an axis for each coordinate. The weights sum to 1."""

    @classmethod
    @quietly()
    def of(cls, family: Family) -> Self:
        """Raises ValueError."""
        count, sample = family.starts.shape[1], family.sample.grouped()
        if count > MOST_PARAMETERS:
            raise ValueError(
                f"it has {count} parameters to fit, and `predictive` takes {MOST_PARAMETERS}; give the others"
            )

        def height(rows: Array) -> Array:
            total = sample.log_likelihood(family.members(rows)) + family.log_prior(rows)
            return np.where(np.isfinite(total), total, -np.inf)

        centre = next(rough_maxima(height, family.starts), family.starts[0])
        axes = np.eye(count) / math.sqrt(sample.counts.sum())
        for _ in range(_MOST_MOVES):
            ticks, log_weights = _weigh(height, centre, axes, _TICKS[count][0])
            if np.isnan(mean := np.exp(log_weights) @ ticks).any():
                break
            cell = 2 * _HALF_WIDTH / _TICKS[count][0]
            scatter = (ticks - mean).T * np.exp(log_weights) @ (ticks - mean) + np.eye(count) * cell**2 / 12
            shear = np.linalg.cholesky(scatter)
            centre, axes = centre + axes @ _bent(mean), axes @ shear
            if max(np.abs(mean).max(), np.abs(shear - np.eye(count)).max()) < _SETTLED:
                log_weights = _weigh(height, centre, axes, _TICKS[count][1])[1]
                return cls(family, centre, axes, log_weights.reshape((_TICKS[count][1],) * count))
        raise ValueError("these data hardly bound its parameters; give some of them, or try a simpler family")

    @property
    def dimension(self) -> int:
        return len(self.centre)

    @cached_property
    def nodes(self) -> tuple[Array, Array]:
        """Coordinates and weights, for a mean over the members."""
        log_weights = self.log_weights.ravel()
        ticks = _grid(self.dimension, len(self.log_weights))[log_weights > _NEGLIGIBLE]
        return self.centre + _bent(ticks) @ self.axes.T, np.exp(log_weights[log_weights > _NEGLIGIBLE])

    def coordinates_at(self, u: Array) -> Array:
        """Rosenblatt's map from independent standard normals (n, dimension)."""
        places = list[Array]()
        for table, scores in zip(self._quantiles, u.T, strict=True):
            columns = np.interp(scores, _SCORES, np.arange(len(_SCORES)))
            places.append(map_coordinates(table, [*places, columns], order=1, mode="nearest"))
        ticks = _HALF_WIDTH * (2 * np.column_stack(places) / (len(self.log_weights) - 1) - 1)
        return self.centre + _bent(ticks) @ self.axes.T

    @cached_property
    def _quantiles(self) -> list[Array]:
        """For each axis: the place on it for each of `_SCORES`, at each place on the axes before."""
        count, tables = len(self.log_weights), []
        edges = np.linspace(0, count - 1, _FINER * (count - 1) + 1)

        def quantiles(log_weights: Array) -> Array:
            masses = softmax(np.interp((edges[1:] + edges[:-1]) / 2, np.arange(count), log_weights))
            scores = from_tails(np.cumsum(masses)[:-1], np.cumsum(masses[::-1])[-2::-1])
            return np.interp(_SCORES, scores, edges[1:-1])

        for axis in range(self.dimension):
            later = tuple(range(axis + 1, self.dimension))
            summed = logsumexp(np.maximum(self.log_weights, 10 * _NEGLIGIBLE), axis=later)
            tables.append(np.apply_along_axis(quantiles, -1, summed))
        return tables


def _weigh(height: Height, centre: Array, axes: Array, count: int) -> tuple[Array, Array]:
    ticks = _grid(len(centre), count)
    rows = centre + _bent(ticks) @ axes.T
    if _is_slow(height, rows) and _is_slow(height, rows):  # once may be a pause of the interpreter's
        raise ValueError("SciPy would take many minutes to weigh the members of this family; try another")
    heights = np.concatenate(
        [heights_at(height, part, _TRIAL) for part in np.array_split(rows, 1 + len(rows) // _BLOCK)]
    )
    heights += np.log(np.cosh(ticks / _BEND)).sum(axis=1)
    return ticks, heights - logsumexp(heights)


def _is_slow(height: Height, rows: Array) -> bool:
    start, count = time.thread_time(), rows.shape[1]
    heights_at(height, np.random.default_rng(0).choice(rows, _TRIAL), _TRIAL)
    return (time.thread_time() - start) * _TICKS[count][1] ** count / _TRIAL > _MOST_SECONDS


def _grid(dimension: int, count: int) -> Array:
    ticks = [np.linspace(-_HALF_WIDTH, _HALF_WIDTH, count)] * dimension
    return np.stack(np.meshgrid(*ticks, indexing="ij"), axis=-1).reshape(-1, dimension)


def _bent(ticks: Array) -> Array:
    return _BEND * np.sinh(ticks / _BEND)
