"""The terms of a polynomial chaos expansion: which there are, and their values.

With hundreds of inputs a multi-index is nearly all zeros, so a term is held as its *factors*: the rows
`degree * dimension + input` of a flattened `Polynomials.table`, in falling order. Row 0 is 1, and pads.
"""

import itertools
import math
from functools import lru_cache

import numpy as np

from kslib.arrays import Array, Indices


def to_factors(multi_indices: Indices) -> Indices:
    dimension = multi_indices.shape[1]
    rows = np.where(multi_indices > 0, multi_indices.astype(np.intp) * dimension + np.arange(dimension), 0)
    width = np.count_nonzero(multi_indices, axis=1).max(initial=1)
    return -np.sort(-rows, axis=1)[:, :width]


def to_multi_indices(factors: Indices, dimension: int) -> Indices:
    multi_indices = np.zeros((len(factors), dimension), dtype=np.int16)
    term, place = np.nonzero(factors)
    degrees, inputs = np.divmod(factors[term, place], dimension)
    multi_indices[term, inputs] = degrees
    return multi_indices


def evaluate_terms(table: Array, factors: Indices) -> Array:
    """The value of each term at each point of the table, with shape (terms, n)."""
    rows = table.reshape(table.shape[0] * table.shape[1], table.shape[2])
    values = rows[factors[:, 0]]
    for column in factors.T[1:]:
        values *= rows[column]
    return values


def stack_terms(blocks: list[Indices]) -> Indices:
    stacked = np.zeros((sum(map(len, blocks)), max(block.shape[1] for block in blocks)), dtype=np.intp)
    start = 0
    for block in blocks:
        stacked[start : start + len(block), : block.shape[1]] = block
        start += len(block)
    return stacked


@lru_cache(maxsize=64)
def hyperbolic_terms(dimension: int, degree: int, q: float, interaction: int, limit: int) -> Indices | None:
    """All terms but the constant with a q-norm up to `degree` and up to `interaction` inputs.

    None if they are more than `limit`.
    """
    patterns = _degree_patterns(degree, q, min(interaction, dimension), limit)
    if _count(patterns, dimension) > limit:
        return None
    return stack_terms([_spread(block, np.arange(dimension), dimension) for block in patterns])


def leading_terms(ranking: Indices, degree: int, q: float, interaction: int, limit: int) -> Indices:
    """About `limit` of the hyperbolic terms, favouring the inputs that come first in `ranking`.

    Every input keeps its linear term. Higher powers take up to half of the rest, interactions the remainder.
    """
    dimension = len(ranking)
    powers, *mixed = _degree_patterns(degree, q, min(interaction, dimension), limit)
    curved = max(max(limit - dimension, 0) // (2 * degree), 1)
    blocks = [_spread(powers[:1], ranking, dimension), _spread(powers[1:], ranking[:curved], dimension)]
    room = limit - sum(map(len, blocks))
    leaders = 1
    while leaders < dimension and _count(mixed, leaders + 1) <= room:
        leaders += 1
    return stack_terms(blocks + [_spread(block, ranking[:leaders], dimension) for block in mixed[:leaders]])


@lru_cache(maxsize=256)
def _degree_patterns(degree: int, q: float, interaction: int, limit: int) -> list[Indices]:
    """For 1, 2, ... interacting inputs, the ways to give each a positive degree. Stops once past `limit`."""
    degrees = np.arange(1, degree + 1)
    patterns: list[Indices] = [degrees[:, None]]
    while len(patterns) < interaction and len(patterns[-1]) <= limit:
        norms = np.sum(patterns[-1] ** q, axis=1)[:, None] + degrees**q
        kept, added = np.nonzero(norms <= degree**q + 1e-9)
        if not len(kept):
            break
        patterns.append(np.column_stack([patterns[-1][kept], degrees[added]]))
    return patterns


def _count(patterns: list[Indices], inputs: int) -> int:
    return sum(len(block) * math.comb(inputs, block.shape[1]) for block in patterns)


def _spread(patterns: Indices, inputs: Indices, dimension: int) -> Indices:
    """Every pattern of degrees on every choice of that many inputs."""
    width = patterns.shape[1]
    choices = np.array(list(itertools.combinations(inputs.tolist(), width)), dtype=np.intp).reshape(-1, width)
    return -np.sort(-(patterns[:, None] * dimension + choices).reshape(-1, width), axis=1)
