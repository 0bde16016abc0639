"""Fitting `kriging`. Its statistics have no closed form, and are sampled."""

import numpy as np

from kslib.arrays import Array, Function
from kslib.inputs.space import InputSpace
from kslib.sampling.designs import sobol
from kslib.spec.surrogate import SurrogateOptions
from kslib.studies.fit.expansions import relative_error
from kslib.studies.fitted.coordinates import Coordinates, suitable_coordinates
from kslib.studies.fitted.process import Process
from kslib.studies.fitted.surrogate import Fit
from kslib.surrogates.kriging import fit_kriging

_COVARIANCES = 300_000_000
"""About as many are computed for the Sobol' indices."""


def fit_process(space: InputSpace, x: Array, y: Array, options: SurrogateOptions) -> Fit:
    coordinates = suitable_coordinates(space)[-1]
    z = coordinates.of(x)
    centre, spread = z.mean(axis=0), np.where(np.ptp(z, axis=0) > 0, z.std(axis=0), 1.0)
    process = Process(fit_kriging((z - centre) / spread, y), y, centre, spread)
    count = 2 ** int(np.clip(np.log2(_COVARIANCES / len(y) / (space.dimension + 2)), 8, 14))
    mean, variance, first = _sampled_statistics(process.predict, coordinates, count)
    left_out = process.kriging.loo_predictions
    error = relative_error(left_out, y, y)
    return Fit(coordinates, process, mean, variance, first, error, "leave-one-out", (left_out, y))


def _sampled_statistics(predict: Function, coordinates: Coordinates, count: int) -> tuple[float, float, Array]:
    """The mean, the variance, and first-order variances by Saltelli's pick-and-freeze estimator."""
    pairs = sobol(count, 2 * coordinates.space.dimension, np.random.default_rng(0))
    first, second = (coordinates.of(coordinates.values_at(u)) for u in np.hsplit(pairs, 2))
    values = np.array([predict(first), predict(second)])
    variances = []
    for side in range(first.shape[1]):
        mixed = first.copy()
        mixed[:, side] = second[:, side]
        variances.append(np.mean((values[1] - values.mean()) * (predict(mixed) - values[0])))
    return float(values.mean()), float(values.var()), np.clip(variances, 0.0, values.var())
