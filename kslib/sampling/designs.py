"""Space-filling sets of points in standard-normal space."""

import numpy as np

from kslib.arrays import Array
from kslib.sampling.settings import DesignName

BALL_RADIUS = 5.0
SOBOL_BITS = 30
MAX_SOBOL_DIMENSION = 21201


def draw_design(name: DesignName, count: int, dimension: int, rng: np.random.Generator) -> Array:
    return {"lhs": latin_hypercube, "sobol": sobol, "ball": ball}[name](count, dimension, rng)


def latin_hypercube(count: int, dimension: int, rng: np.random.Generator) -> Array:
    """One point in each of `count` equally likely slices of every coordinate."""
    from scipy.special import ndtri

    slices = rng.permuted(np.tile(np.arange(count), (dimension, 1)), axis=1).T
    return ndtri((slices + rng.uniform(1e-9, 1 - 1e-9, (count, dimension))) / max(count, 1))


def sobol(count: int, dimension: int, rng: np.random.Generator) -> Array:
    """The start of a scrambled Sobol' sequence; a Latin hypercube beyond the tabulated dimensions."""
    from scipy.special import ndtri
    from scipy.stats import qmc

    if dimension > MAX_SOBOL_DIMENSION:
        return latin_hypercube(count, dimension, rng)
    engine = qmc.Sobol(dimension, bits=SOBOL_BITS, rng=rng)
    # SciPy warns unless the first draw is a power of two; any start of the sequence serves as a design.
    first = engine.random_base2(max(count.bit_length() - 1, 0))[:count]
    points = np.vstack([first, engine.random(count - len(first))]) if count > len(first) else first
    return ndtri(points + 0.5 ** (SOBOL_BITS + 1))  # the middle of a cell is never 0


def ball(count: int, dimension: int, rng: np.random.Generator, radius: float = BALL_RADIUS) -> Array:
    """Points spread uniformly over a ball about the origin, which reach the tails from the start."""
    directions = rng.standard_normal((count, dimension))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    shells = (rng.permutation(count) + rng.random(count)) / max(count, 1)
    return radius * shells[:, None] ** (1 / dimension) * directions
