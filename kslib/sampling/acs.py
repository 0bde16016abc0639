"""Adaptive conditional sampling (aCS): Markov chains on the density `factor(g(u)) φ(u)`.

Papaioannou, Betz, Zwirglmaier and Straub, "MCMC algorithms for Subset Simulation" (2015). The proposal
`ρu + s·z` leaves φ invariant, so only the factor decides acceptance, in any dimension. We move all chains as
one batch and adapt `s` after each step; the paper runs groups of chains one after another.
"""

import math
from dataclasses import dataclass
from typing import cast

import numpy as np
from numpy.typing import NDArray

from kslib.arrays import Array, Function

FIRST_SPREAD = 0.6
TARGET_ACCEPTANCE = 0.44


@dataclass(frozen=True)
class Chains:
    """The kept states, step by step: row `k` belongs to chain `k % chains`."""

    u: Array
    g: Array
    spread: float
    """The proposal's `s` as adapted, for the next level to start from."""
    acceptance: float


def run_chains(
    g: Function,
    log_factor: Function,
    seeds: Array,
    seed_values: Array,
    rng: np.random.Generator,
    *,
    samples: int,
    spread: float = FIRST_SPREAD,
    burn_in: int = 0,
    keep_seeds: bool = False,
    adapt: bool = True,
) -> Chains:
    """Grow a chain from each seed until `samples` states are kept. `log_factor` takes values of g.

    This costs `samples + burn_in * len(seeds)` calls, less one a chain with `keep_seeds`.
    """
    chains = len(seeds)
    walk = _Walk(g, log_factor, seeds, seed_values, spread, adapt, rng)
    for _ in range(burn_in):
        walk.step(np.empty_like(seeds))

    u, values = np.empty((samples, seeds.shape[1])), np.empty(samples)
    if keep_seeds:
        u[:chains], values[:chains] = walk.u, walk.values
    for start in range(chains if keep_seeds else 0, samples, chains):
        walk.step(u[start : start + chains])
        values[start : start + chains] = walk.values
    return Chains(u, values, walk.spread, float(np.mean(walk.acceptances)))


class _Walk:
    """The present state of every chain."""

    def __init__(
        self,
        g: Function,
        log_factor: Function,
        u: Array,
        values: Array,
        spread: float,
        adapt: bool,
        rng: np.random.Generator,
    ) -> None:
        self._g, self._log_factor, self._rng = g, log_factor, rng
        self.u, self.values, self._log_factors = u, values, log_factor(values)
        self.spread, self._adapt = spread, adapt
        self.acceptances: list[float] = []

    def step(self, out: Array) -> None:
        """Move the first `len(out)` chains. Proposals are built in `out`, so accepted ones need no copy."""
        count = len(out)
        self._rng.standard_normal(out=cast("NDArray[np.float64]", out))
        out *= self.spread
        out += math.sqrt(1 - self.spread**2) * self.u[:count]
        values = self._g(out)
        log_factors = self._log_factor(values)

        accepted = log_factors + self._rng.standard_exponential(count) >= self._log_factors[:count]
        rejected = np.flatnonzero(~accepted)
        out[rejected] = self.u[rejected]
        self.u = out
        self.values = np.where(accepted, values, self.values[:count])
        self._log_factors = np.where(accepted, log_factors, self._log_factors[:count])

        self.acceptances.append(1 - len(rejected) / count)
        if self._adapt:
            change = (self.acceptances[-1] - TARGET_ACCEPTANCE) / math.sqrt(len(self.acceptances))
            self.spread = min(self.spread * math.exp(change), 1.0)
