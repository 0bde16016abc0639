"""A simply supported beam, 6 m long and 0.1 m wide, under a line load and a thrust. SI units."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def solve(modulus: Array, load: Array, thrust: Array, depth: Array) -> dict[str, Array]:
    inertia = 0.1 * depth**3 / 12
    return {
        "stress": load * 36 / 8 * depth / 2 / inertia + thrust / (0.1 * depth),
        "sag": 5 * load * 6**4 / (384 * modulus * inertia),
        "critical": np.pi**2 * modulus * depth * 0.1**3 / 12 / 36,
    }
