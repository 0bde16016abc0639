"""The terms of the main margin. Each has a z of its own, so the distribution of their sum is a convolution."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from ..problem import Array

EDGES = np.linspace(-8.5, 8.5, 3401)
_SPACING = 0.002  # adds under 1e-3 of pf for 40 terms at β = 6
_NEGLIGIBLE = 1e-20


@dataclass(frozen=True, eq=False)
class Term:
    column: int
    effect: Callable[[Array], Array]
    jumps: Sequence[float] = ()
    is_response: bool = False
    """Whether a model with responses gives it apart from the others."""


def curved(column: int, curvature: float) -> Term:
    return Term(column, lambda z: curvature * z**2)


def skewed(column: int, slope: float, skew: float) -> Term:
    """A lognormal load, or with a negative `skew` a lognormal strength."""
    return Term(column, lambda z: slope * np.expm1(skew * z) / skew)


def kinked(column: int, start: float, slope: float) -> Term:
    return Term(column, lambda z: slope * np.maximum(z - start, 0), is_response=True)


def stepped(column: int, jumps: Sequence[float], heights: Sequence[float]) -> Term:
    return Term(column, lambda z: np.array(heights)[np.searchsorted(jumps, z)], jumps)


def cell_masses(edges: Array) -> Array:
    """Each from the nearer tail, which keeps its digits."""
    return np.abs(np.where(edges[1:] <= 0, np.diff(ndtr(edges)), np.diff(ndtr(-edges))))


def middles(edges: Array) -> Array:
    return (edges[1:] + edges[:-1]) / 2


@dataclass(frozen=True)
class Distribution:
    values: Array
    masses: Array

    def exceeds(self, level: float) -> float:
        """The chance of exceeding `level` once a standard normal is added."""
        return float(self.masses @ ndtr(self.values - level))


def distribution_of_sum(terms: Iterable[Term]) -> Distribution:
    """On a lattice. The convolution is direct, since an FFT would lose the tails in its rounding errors."""
    first, masses = 0, np.ones(1)
    for term in terms:
        offset, own = _on_lattice(term)
        masses = np.convolve(masses, own)
        kept = np.flatnonzero(masses > _NEGLIGIBLE)
        first, masses = first + offset + kept[0], masses[kept[0] : kept[-1] + 1]
    return Distribution(_SPACING * (first + np.arange(len(masses), dtype=float)), masses)


def _on_lattice(term: Term) -> tuple[int, Array]:
    """Shares each cell's mass between the two nearest points, so that its mean is kept."""
    edges = np.union1d(EDGES, term.jumps)
    below, share = np.divmod(term.effect(middles(edges)) / _SPACING, 1)
    places, masses = (below - below.min()).astype(int), cell_masses(edges)
    shared = np.bincount(np.r_[places, places + 1], np.r_[masses * (1 - share), masses * share])
    return int(below.min()), shared.astype(float)
