"""A shallow arch under load control."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def g(modulus: Array, area: Array, rise: Array, load: Array) -> Array:
    """The margin on the sag. Past snap-through there is no equilibrium, and it is NaN."""
    ratio = load / (2 / 27**0.5 * modulus * area * (rise / 2000) ** 3)
    with np.errstate(invalid="ignore"):
        sag = rise * (1 - 2 / 3**0.5 * np.cos(np.arccos(-ratio) / 3))
    return 60 - sag
