"""A shallow two-bar truss under a load that rises from zero, with large displacements."""

import numpy as np
from scipy.optimize.elementwise import find_root

LENGTH = 5.0  # m
UNLOADED = np.radians(10)
CRITICAL = np.arccos(np.cos(UNLOADED) ** (1 / 3))  # the inclination at the limit load


def resistance(angle: np.ndarray) -> np.ndarray:
    """The load, over EA, that is in equilibrium at an inclination of the bars."""
    return 2 * np.tan(angle) * (np.cos(angle) - np.cos(UNLOADED))


def deflection(P: np.ndarray, E: np.ndarray, A: np.ndarray) -> np.ndarray:
    """In m, from kN, GPa and cm²."""
    load = P / (100 * E * A)
    snapped = load > resistance(CRITICAL)
    bracket = np.where(snapped, -1.0, CRITICAL), np.where(snapped, -CRITICAL, 1.0)
    angle = find_root(lambda angle, load: resistance(angle) - load, bracket, args=(load,)).x
    return LENGTH * np.cos(UNLOADED) * (np.tan(UNLOADED) - np.tan(angle))
