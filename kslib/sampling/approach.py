"""From one failure point to the centre of its region, also where the function jumps or the region has corners."""

import math

import numpy as np

from kslib.arrays import Array, Function
from kslib.sampling.mixture import effective_size
from kslib.sampling.nearest import nearest_point
from kslib.sampling.regions import Domain, belongs, centre_behind

_FIRST_BATCH = 12
_CALLS_PER_INPUT = 3  # in the largest batch
_CONTRACTION = 0.2
_SMALLEST_SPREAD = 0.1
_MOST_STEPS = 40
_MOST_FINE_STEPS = 10  # a sliver gives too few failures to settle the centre, however long the cloud stays
_FEWEST_WEIGHED = 8  # failures, for their weights to draw their mean towards the origin as they should
_ROUGH_ERROR = 3.0  # of the centre, in standard deviations
_DEPTH = 0.7  # of the mean of the failures, behind the region's nearest point
_BESIDE = 1e-3
_PAIRS_BESIDE = 4
_CLEARLY_SAFE = 10  # times the scatter of the values


def is_sporadic(g: Function, failure: Array, rng: np.random.Generator) -> bool:
    """Whether the points right beside a failure are clearly safe, so that it belongs to no region.

    Of two opposite neighbours in a region one fails. Where noise made the failure, their values show that noise.
    """
    values = np.empty(0)
    for offset in _BESIDE * rng.standard_normal((_PAIRS_BESIDE, len(failure))):
        values = np.append(values, g(np.array([failure + offset, failure - offset])))
        if not (np.isfinite(values).all() and values.min() > _CLEARLY_SAFE * np.ptp(values)):
            return False
    return True


def find_centre(
    g: Function, lead: Array, known: Domain, reach: float, found: list[Array], rng: np.random.Generator
) -> Array | None:
    """The mean of the failures around `lead`, to within about one standard deviation.

    None if that is farther out than `reach`, or in a region that was `found` before. Points that are `known`
    count as safe, with no call.

    A cloud of points moves to the weighted mean of its failures, as in the cross-entropy method. While it is far
    off, it is also drawn towards the origin. The inputs that failure does not need fade, however many they are.
    """
    dimension, centre, spread = len(lead), lead, 1.0
    error = float(lead @ lead)  # the squared length of what failure does not need, at most
    size, largest = _FIRST_BATCH, _FIRST_BATCH + _CALLS_PER_INPUT * dimension
    calls, fine_steps, gradient_tried, failures = 0, 0, False, [lead[None]]
    for _ in range(_MOST_STEPS):
        if calls + size >= dimension and not gradient_tried:  # by now it costs no more than the cloud
            gradient_tried = True
            if (point := nearest_point(g, lead, known.margin, rng)) is not None:
                return None if point @ point > reach**2 or belongs(point[None], found)[0] else centre_behind(point)
        contraction = 1 - _CONTRACTION * spread * (error > _ROUGH_ERROR**2)
        start = contraction * centre
        u = start + spread * rng.standard_normal((4 * size, dimension))
        u = u[~known(u)][:size]
        failed = u[g(u) <= 0] if len(u) else u
        calls += len(u)
        if len(failed) < _FEWEST_WEIGHED / 2:
            size = min(2 * size, largest)
        if len(failed) == 0:
            if (spread := spread / 2) < _SMALLEST_SPREAD:
                break
            continue
        failures.append(failed)
        weights, power = _tempered(-failed @ start / spread**2)
        error, scatter = contraction**2 * error, spread**2 * dimension / effective_size(weights)
        pull = min(power * min(len(failed) / _FEWEST_WEIGHED, 1) ** 2, spread / math.sqrt(error))
        # A Kalman gain, so that the last batches are averaged.
        gain = 1.0 if contraction < 1 else min(pull * error / (pull**2 * error + scatter), 1.0)
        centre, lead = start + gain * (weights @ failed - start), failed[weights.argmax()]
        if contraction == 1:
            centre = _at_depth(centre, failed, start)
        error = (1 - gain * pull) ** 2 * error + gain**2 * scatter
        if centre @ centre - 2 * error > (reach + _DEPTH) ** 2:
            return None
        if error < 2 * dimension and belongs(centre[None], found)[0]:
            return None
        fine_steps += contraction == 1 and spread == 1
        if error < 1 or fine_steps == _MOST_FINE_STEPS:
            break
        if error < 4 * scatter:
            size = min(2 * size, largest)
        if len(failed) >= min(len(u) / 4, _FEWEST_WEIGHED):
            spread = min(2 * spread, 1.0)
    if centre @ centre - min(error, dimension) >= (reach + _DEPTH) ** 2:
        return None
    return _behind(centre, np.vstack(failures))


def _behind(centre: Array, failures: Array) -> Array:
    """A thin region can lie wholly behind the cloud's centre, whose weight would then overstate it."""
    shallowest = max(float((failures @ centre).min() / (centre @ centre)), 0.0) * centre
    return max(centre, centre_behind(shallowest), key=lambda point: float(point @ point))


def _at_depth(centre: Array, failed: Array, start: Array) -> Array:
    """Tempered weights leave the centre too deep in its region. Along its ray, the full ones are steady enough."""
    depths = failed @ start
    mean = np.average(depths, weights=np.exp(depths.min() - depths))
    return centre * np.sqrt(np.clip(mean / (centre @ start), 0.6, 1)) if centre @ start > 0 else centre


def _tempered(log_weights: Array) -> tuple[Array, float]:
    """Importance weights, to the highest power at which a third of the points still count, and that power."""
    for power in 0.8 ** np.arange(30):
        weights = np.exp(power * (log_weights - log_weights.max()))
        if effective_size(weights) >= min(len(weights) / 3 + 1, 0.8 * len(weights)):
            break
    return weights / weights.sum(), float(power)
