"""How far a wave runs up a slope of 1 in 3. SI units."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def solve(T: Array, H: Array) -> dict[str, Array]:
    return {"run_up": T * np.sqrt(9.81 * H / (2 * np.pi)) / 3}
