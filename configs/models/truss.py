"""A Warren truss of 23 bars, 24 m long and 2 m high, on a pin and a roller. SI units."""

import numpy as np

# Nodes zigzag from left to right: even ones lie on the bottom chord, odd ones on the top.
NODES = np.array([(2.0 * node, 2.0 * (node % 2)) for node in range(13)])
CHORDS = [(node, node + 2) for node in range(11)]
DIAGONALS = [(node, node + 1) for node in range(12)]
FREE = np.setdiff1d(np.arange(2 * len(NODES)), [0, 1, 25])
MIDSPAN = 6


def stiffness(bars):
    """The stiffness matrix of bars whose EA is 1."""
    matrix = np.zeros((2 * len(NODES), 2 * len(NODES)))
    for start, end in bars:
        span = NODES[end] - NODES[start]
        length = np.hypot(*span)
        stretch = np.zeros_like(NODES)
        stretch[start], stretch[end] = -span / length, span / length
        matrix += np.outer(stretch, stretch) / length
    return matrix[np.ix_(FREE, FREE)]


CHORD_STIFFNESS, DIAGONAL_STIFFNESS = stiffness(CHORDS), stiffness(DIAGONALS)


def g(E1, E2, A1, A2, P, limit):
    """The margin on the deflection at midspan, under the six loads P on the top nodes."""
    force = np.zeros((len(P), len(NODES), 2))
    force[:, 1::2, 1] = -P
    force = force.reshape(len(P), -1, 1)[:, FREE]
    displacement = np.zeros((len(P), 2 * len(NODES)))
    for start in range(0, len(P), 1024):  # a batch at a time, to bound the memory
        batch = slice(start, start + 1024)
        matrices = np.multiply.outer(E1[batch] * A1[batch], CHORD_STIFFNESS)
        matrices += np.multiply.outer(E2[batch] * A2[batch], DIAGONAL_STIFFNESS)
        displacement[batch, FREE] = np.linalg.solve(matrices, force[batch])[..., 0]
    return limit + displacement[:, 2 * MIDSPAN + 1]
