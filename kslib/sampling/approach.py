"""From one failure point to the centre of its region, also where the function jumps or the region has corners."""

import numpy as np

from kslib.arrays import Array, Classifier, Function
from kslib.sampling.mixture import effective_size

_FIRST_BATCH = 12
_CALLS_PER_INPUT = 6  # in the last batch: the centre is then off by little more than a standard deviation
_CONTRACTION = 0.2
_SMALLEST_SPREAD = 0.2
_MOST_STEPS = 24
_DEPTH = 0.7  # of the mean of the failures, behind the region's nearest point
_DIFFERENCE = 0.02


def find_centre(
    g: Function, lead: Array, known: Classifier, reach: float, rng: np.random.Generator
) -> Array | None:
    """Where the failures around `lead` are most likely, or None if that is farther out than `reach`.

    Points that are `known` count as safe, with no call, so the way cannot end in a region that was known.
    A cloud of points is drawn a little nearer to the origin at each step, and moves to the mean of its
    failures. The inputs that failure does not need fade on the way, however many they are.
    """
    dimension, centre, spread = len(lead), lead, 1.0
    noise = float(lead @ lead) / dimension  # at most this much of each coordinate's square is not needed
    size, largest = _FIRST_BATCH, _FIRST_BATCH + _CALLS_PER_INPUT * dimension
    calls, gradient_tried = 0, False
    for _ in range(_MOST_STEPS):
        if calls >= dimension and not gradient_tried:  # by now it costs no more than has been spent
            gradient_tried = True
            if (point := _along_normal(g, lead, known, reach, rng)) is not None:
                return point
        contraction = 1 - _CONTRACTION * spread
        offsets = spread * rng.standard_normal((4 * size, dimension))
        u = contraction * centre + offsets[~known(contraction * centre + offsets)][:size]
        failed = u[g(u) <= 0] if len(u) else u
        calls += len(u)
        if len(failed) == 0:
            if (spread := spread / 2) < _SMALLEST_SPREAD:
                break
            continue
        weights = _tempered(-failed @ (contraction * centre))
        centre, lead = weights @ failed, failed[weights.argmax()]
        noise = contraction**2 * noise + spread**2 / effective_size(weights)
        if centre @ centre - dimension * noise > (reach + _DEPTH) ** 2:
            return None
        if size == largest:
            break
        if noise < 2:
            size = min(2 * size, largest)
        if len(failed) > len(u) / 3:
            spread = min(2 * spread, 1.0)
    return centre if centre @ centre - dimension * min(noise, 1) < (reach + _DEPTH) ** 2 else None


def _tempered(log_weights: Array) -> Array:
    """Importance weights, to the highest power at which half of the points still count."""
    for power in 0.7 ** np.arange(20):
        weights = np.exp(power * (log_weights - log_weights.max()))
        if effective_size(weights) >= len(weights) / 2:
            break
    return weights / weights.sum()


def _along_normal(
    g: Function, lead: Array, known: Classifier, reach: float, rng: np.random.Generator
) -> Array | None:
    """The first failure on the ray down g's gradient at the lead: the design point, if the boundary is flat."""
    frame = np.linalg.qr(rng.standard_normal((len(lead), len(lead))))[0]
    values = g(np.vstack([lead, lead + _DIFFERENCE * frame[0]]))
    if not np.isfinite(values).all() or values[0] == values[1]:
        return None
    if len(lead) > 1:
        values = np.append(values, g(lead + _DIFFERENCE * frame[1:]))
    if not np.isfinite(values).all():
        return None
    direction = (values[0] - values[1:]) / np.abs(values[0] - values[1:]).max() @ frame
    direction /= np.linalg.norm(direction)
    lengths = np.linspace(0, min(float(lead @ direction) + _DEPTH, reach), 64)
    lengths = lengths[~known(lengths[:, None] * direction)]
    if lead @ direction <= 0 or len(lengths) == 0 or g(lengths[-1] * direction[None])[0] > 0:
        return None
    safe, failed = -1, len(lengths) - 1
    while failed - safe > 1:
        middle = (safe + failed) // 2
        safe, failed = (safe, middle) if g(lengths[middle] * direction[None])[0] <= 0 else (middle, failed)
    return lengths[failed] * direction
