"""The growth of a fatigue crack by Paris' law, with an exponent of 3. m and MPa."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def g(flaw: Array, log_c: Array, stress: Array, toughness: Array) -> Array:
    """The cycles to fracture, less those of service."""
    critical = (toughness / (1.12 * 2.5 * stress)) ** 2 / np.pi
    life = 2 * (flaw**-0.5 - critical**-0.5) / (np.exp(log_c) * (1.12 * stress * np.pi**0.5) ** 3)
    return life - 1.2e6
