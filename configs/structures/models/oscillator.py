"""An oscillator of 1 Hz with 5% damping under 10 s of white noise, with a linear or a hardening spring."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def _sway(noise: Array, hardening: float) -> Array:
    step, omega = 10 / noise.shape[1], 2 * np.pi
    x = v = np.zeros(len(noise))
    history = np.empty(noise.shape[::-1])
    for k, kick in enumerate(noise.T):
        v = v + step * (-0.1 * omega * v - omega**2 * x * (1 + hardening * x * x)) + 7 * step**0.5 * kick
        history[k] = x = x + step * v
    return history.T


def linear_history(noise: Array) -> dict[str, Array]:
    return {"sway": _sway(noise, 0.0)}


def linear_margin(noise: Array) -> Array:
    return 4.4 - np.abs(_sway(noise, 0.0)).max(1)


def duffing_history(noise: Array) -> dict[str, Array]:
    return {"sway": _sway(noise, 0.1)}


def duffing_margin(noise: Array) -> Array:
    return 3.5 - np.abs(_sway(noise, 0.1)).max(1)
