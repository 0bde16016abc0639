"""The step towards the point of `g = 0` nearest the origin, by sequential quadratic programming.

With no history this is the step of Hasofer, Lind, Rackwitz and Fiessler, which oscillates on a strongly
curved boundary. Limited-memory BFGS learns that curvature from the gradients already paid for, without a d ×
d matrix. Nocedal and Wright, "Numerical Optimization" (2006), Algorithm 7.4 and Chapter 18.
"""

from collections import deque

from kslib.arrays import Array

MEMORY = 20
_LEAST_CURVATURE = 0.2


class Curvature:
    """The inverse Hessian of the Lagrangian `|u|²/2 + λ g`."""

    def __init__(self) -> None:
        self._pairs: deque[tuple[Array, Array]] = deque(maxlen=MEMORY)

    def learn(self, move: Array, gradient_change: Array, multiplier: float) -> None:
        change = move + multiplier * gradient_change
        length, along = float(move @ move), float(move @ change)
        if length == 0:
            return
        if along < _LEAST_CURVATURE * length:  # Powell's damping, against the identity
            share = (1 - _LEAST_CURVATURE) * length / (length - along)
            change = share * change + (1 - share) * move
        self._pairs.append((move, change))

    def step(self, u: Array, value: float, gradient: Array) -> tuple[Array, float]:
        """The step that solves the quadratic model, and its multiplier λ."""
        towards_origin, across = self._apply(u), self._apply(gradient)
        multiplier = (value - float(gradient @ towards_origin)) / float(gradient @ across)
        return -towards_origin - multiplier * across, multiplier

    def _apply(self, vector: Array) -> Array:
        shares = []
        for move, change in reversed(self._pairs):
            shares.append(float(move @ vector) / float(move @ change))
            vector = vector - shares[-1] * change
        for (move, change), share in zip(self._pairs, reversed(shares), strict=True):
            vector = vector + (share - float(change @ vector) / float(move @ change)) * move
        return vector
