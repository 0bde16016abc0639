"""What SIS and subset simulation share: a population that is reweighted, resampled and moved.

Each level samples `factor(g(u)) φ(u)`. The factor is a smooth step in one method, a sharp one in the other.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from kslib.arrays import Array, Function, Indices
from kslib.sampling.acs import FIRST_SPREAD, run_chains
from kslib.sampling.ancestry import family_gains
from kslib.sampling.resampling import resample


@dataclass(frozen=True)
class Move:
    """How one level is made from the one before."""

    log_factor: Function
    parameter: float
    """What set the factor: σ in SIS, the threshold in subset simulation."""
    chains: int
    burn_in: int = 0
    keep_seeds: bool = False
    spread: float = FIRST_SPREAD
    adapt: bool = True
    """Whether the proposal's spread starts from the last move's and adapts, or is `spread` throughout."""


@dataclass(frozen=True)
class Level:
    u: Array
    g: Array
    log_factors: Array
    """The log factor of the density that the points were drawn from."""
    roots: Indices
    """For each point, the point of level 0 that it descends from."""
    log_mass: float = 0.0
    """The log of the density's normalising constant, as estimated."""
    acceptance: float = 1.0
    gains: Array | float = 0.0
    """What each family gained in the steps to this level; see `ancestry`."""
    moves: tuple[Move, ...] = ()
    """The moves that led here, each with the spread that it ended on."""

    @property
    def index(self) -> int:
        return len(self.moves)

    @property
    def parameter(self) -> float:
        return self.moves[-1].parameter if self.moves else math.inf

    @property
    def failure_weights(self) -> Array:
        """Weights that make the points a sample of u given failure; zero at safe points."""
        return np.exp(np.where(self.g <= 0, -self.log_factors, -np.inf))

    @property
    def masses(self) -> Array:
        """The probability that each point stands for."""
        return np.exp(np.minimum(self.log_mass - self.log_factors - math.log(len(self.g)), 0.0))

    @property
    def squared_gains(self) -> float:
        """The sum over families of their squared gain up to the estimate: about the variance of log pf."""
        return float(
            np.sum((self.gains + (family_gains(self.roots, self.failure_weights) if self.pf else 0.0)) ** 2)
        )

    @property
    def pf(self) -> float:
        """The importance-sampling estimate from this level; 0 before a point has failed."""
        return min(math.exp(self.log_mass) * float(self.failure_weights.mean()), 1.0)


def first_level(g: Function, dimension: int, samples: int, rng: np.random.Generator) -> Level:
    u = rng.standard_normal((samples, dimension))
    return Level(u, g(u), np.zeros(samples), np.arange(samples))


def next_level(level: Level, g: Function, move: Move, rng: np.random.Generator) -> Level:
    """Weigh the points by the new factor over the old, draw the chains' seeds by weight, and move them."""
    samples, log_factor = len(level.g), move.log_factor
    log_weights = log_factor(level.g) - level.log_factors
    peak = float(log_weights.max())
    weights = np.exp(log_weights - peak)
    seeds = _resample(weights, level.roots, move.chains, rng)
    spread = level.moves[-1].spread if move.adapt and level.moves else move.spread
    moved = run_chains(
        g,
        log_factor,
        level.u[seeds],
        level.g[seeds],
        rng,
        samples=samples,
        spread=spread,
        burn_in=move.burn_in,
        keep_seeds=move.keep_seeds,
        adapt=move.adapt,
    )
    return Level(
        moved.u,
        moved.g,
        log_factor(moved.g),
        np.resize(level.roots[seeds], samples),
        level.log_mass + peak + math.log(weights.mean()),
        moved.acceptance,
        level.gains + family_gains(level.roots, weights),
        (*level.moves, replace(move, spread=moved.spread, adapt=False)),
    )


def _resample(weights: Array, roots: Indices, count: int, rng: np.random.Generator) -> Indices:
    """Systematic resampling, family by family, so that each family keeps its share to within one seed."""
    order = np.argsort(roots, kind="stable")
    # Shuffled, because the first chains run a step longer where `count` does not divide the samples.
    return rng.permutation(order[resample(weights[order], count, rng)])
