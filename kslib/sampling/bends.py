"""Whether a function is smooth along a line, has a kink, or jumps.

The line is halved again and again around its sharpest bend. A second difference then shrinks by 4 each time where
the function is smooth, by 2 at a kink, and not at all at a jump.
"""

import numpy as np

from kslib.arrays import Array, Function, Mask

_HALVINGS = 5
_BOUNDS = np.linspace(0, 1, 5)
CALLS_PER_LINE = len(_BOUNDS) + 2 * _HALVINGS
_SMOOTH, _JUMP = 1 / 8, 4.0  # of what a kink would leave of the first bend


def ridges_and_valleys(g: Function, starts: Array, ends: Array) -> tuple[Mask, Mask]:
    """Whether the sharpest bend on each line is a concave kink, and whether it is a sharp convex one."""
    left = _bend_left(g, starts, ends)
    return (-left > _SMOOTH) & (-left < _JUMP), left > _SMOOTH


def is_smooth(g: Function, starts: Array, ends: Array) -> Mask:
    return np.abs(_bend_left(g, starts, ends)) <= _SMOOTH


def _bend_left(g: Function, starts: Array, ends: Array) -> Array:
    """Each line's last second difference, over what a kink would leave of the first. NaN after a failed call."""
    lines = np.arange(len(starts))[:, None]

    def along(places: Array) -> Array:
        u = starts[:, None] + places[:, :, None] * (ends - starts)[:, None]
        values = g(u.reshape(-1, starts.shape[1])).reshape(places.shape)
        return np.where(np.isfinite(values), values, np.nan)

    places = np.tile(_BOUNDS, (len(starts), 1))
    values = along(places)
    first, size = np.abs(np.diff(values, 2)).max(axis=1), np.abs(values).max(axis=1)
    for _ in range(_HALVINGS):
        window = np.abs(np.diff(values, 2)).argmax(axis=1)[:, None] + np.arange(3)
        places, values = places[lines, window], values[lines, window]
        middles = (places[:, 1:] + places[:, :-1]) / 2
        places, values = np.insert(places, [1, 2], middles, 1), np.insert(values, [1, 2], along(middles), 1)
    bends = np.diff(values, 2)
    last = bends[lines[:, 0], np.abs(bends).argmax(axis=1)]
    return last * 2**_HALVINGS / np.where(first <= 1e-6 * size, np.inf, first)
