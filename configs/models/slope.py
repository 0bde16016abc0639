"""An undrained slope of two clay layers on a firm base, by moment equilibrium on circular slips.

Metres, kPa and kg/m³. The crest is at height 0; a 2:1 face falls 10 m between x = 30 and x = 50.
"""

from functools import cache

import numpy as np
from scipy import sparse

WIDTH, BASE, GRAVITY = 80.0, -20.0, 9.81
CELL_HEIGHT = 0.25
CELL_TOPS = np.arange(0, BASE, -CELL_HEIGHT)


def g(cu_upper, cu_lower, interface, density, E):
    """The factor of safety less 1. `interface` is the height of the layers' boundary in equal columns.

    The stiffness E has no bearing on the collapse of a Tresca soil.
    """
    slips = trial_slips(interface.shape[1])
    weight = density * GRAVITY / 1000
    safety = np.empty(len(interface))
    for start in range(0, len(interface), 64):
        batch = slice(start, start + 64)
        upper_share = np.clip((CELL_TOPS[:, None] - interface[batch].T[:, None]) / CELL_HEIGHT, 0, 1)
        strength = cu_lower[batch] + (cu_upper[batch] - cu_lower[batch]) * upper_share
        safety[batch] = (slips @ strength.reshape(slips.shape[1], -1)).min(axis=0)
    return safety / weight - 1


def ground(x):
    return np.interp(x, [30, 50], [0, -10])


@cache
def trial_slips(columns):
    """A row a circle: it takes the cells' strengths to the factor of safety at a unit weight of 1."""
    lowest_points = [*np.arange(BASE, -15), *np.arange(-15, -4, CELL_HEIGHT)]
    grid = np.meshgrid(np.arange(35, 46, 1.5), [3, 5, 7.5, 10, 13, 17, 22], lowest_points)
    centre_x, centre_y, lowest = (axis.reshape(-1, 1) for axis in grid)
    radius = centre_y - lowest

    step = np.pi / 600
    angle = np.arange(-np.pi / 2 + step / 2, np.pi / 2, step)
    x, y = centre_x + radius * np.sin(angle), centre_y - radius * np.cos(angle)
    depth = np.maximum(ground(x) - y, 0)
    driving = (depth * (centre_x - x) * radius * np.cos(angle) * step).sum(axis=1)
    usable = (driving > 0) & ~((depth > 0) & ((x < 0) | (x >= WIDTH))).any(axis=1)

    circle, piece = np.nonzero((depth > 0) & usable[:, None])
    column = (x[circle, piece] / WIDTH * columns).astype(int)
    row = (-y[circle, piece] / CELL_HEIGHT).astype(int)
    resisting = radius[circle, 0] ** 2 * step
    entries = resisting / driving[circle], (circle, column * len(CELL_TOPS) + row)
    return sparse.csr_array(entries, shape=(len(radius), columns * len(CELL_TOPS)))[usable]
