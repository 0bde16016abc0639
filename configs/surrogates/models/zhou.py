"""Zhou's two Gaussian bumps, with each input weighted e times less than the one before."""

import numpy as np


def two_bumps(x: np.ndarray) -> np.ndarray:
    dimension = x.shape[1]
    weights = np.exp(-np.arange(dimension))
    low, high = (np.exp(-0.5 * np.sum((10 * weights * (x - top)) ** 2, axis=1)) for top in (1 / 3, 2 / 3))
    return (10 / np.sqrt(2 * np.pi)) ** dimension * (low + high) / 2
