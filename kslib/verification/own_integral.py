"""A surrogate's own pf. The check corrects this integral and cannot mend it, so its error must be honest.

A thin region gets few hits, and often none. An integral without any looks the most precise, and would be the one
that ends the run. So every hit that stood for much is remembered, and is held against all later integrals.
"""

import math
from copy import deepcopy
from dataclasses import replace
from functools import partial

import numpy as np

from kslib.arrays import Array
from kslib.estimation.estimate import FailureSample, Surrogate
from kslib.sampling.integration import (
    Hits,
    Integral,
    audit,
    finer,
    growth_for,
    integrate,
    joined,
    out_of_reach,
    overlooks,
)

_MOST_AUDITED = 20  # dimensions: wide draws meet little in more
_TOLERATED = 4  # times the integral's target: half of the run's target
_MOST_DRAWS = 2**22


def own_integral(
    surrogate: Surrogate, hints: Array, target_cov: float, rng: np.random.Generator, sightings: list[FailureSample]
) -> Integral:
    """`sightings` are the heavy hits on earlier surrogates of the limit state. Those on this one are added."""
    g, dimension, tolerated = surrogate.predict, hints.shape[1], _TOLERATED * target_cov
    whole = partial(integrate, g, dimension, rng, target_cov=target_cov, regions=surrogate.regions)
    integral = whole(hints=hints)
    u, masses = earlier = _still_failing(surrogate, sightings, dimension)
    doubtful = _doubts(integral, earlier) > tolerated * integral.pf
    lost, met = (u[doubtful], masses[doubtful]), integral.heaviest
    if dimension <= _MOST_AUDITED:
        wide = audit(g, integral, deepcopy(rng))  # a copy leaves the run's other numbers alone
        lost, met = joined(lost, wide), joined(met, wide)
    for thin in (False, True):  # a region is thin if it stays out of reach once it has been pointed out
        if overlooks(integral, *lost):
            integral = whole(hints=np.vstack([hints, lost[0]]), thin=thin)
            met = joined(met, integral.heaviest)

    # Draws are free, and no call of the model can lessen this error. A design point may be false, so it only
    # asks for draws enough to show a region there.
    claimed = hints[g(hints) <= 0] if len(hints) else hints
    claimed = np.vstack([claimed, surrogate.regions.means]) if surrogate.regions else claimed
    while True:
        honest = _allowing_for(integral, joined(earlier, met))
        error = max(honest.pf and honest.pf * honest.cov, _one_hit(integral, claimed).max(initial=0))
        if not error > tolerated * honest.pf or (room := _MOST_DRAWS // integral.draws) < 2:
            break
        growth = growth_for(error / honest.pf if honest.pf else math.inf, tolerated)
        integral = finer(g, integral, min(growth, room), rng)
        met = joined(met, integral.heaviest)
    if (heavy := met[1] > target_cov * honest.pf).any():
        sightings.append(FailureSample(met[0][heavy], met[1][heavy], surrogate.basis))
    return honest


def _still_failing(surrogate: Surrogate, sightings: list[FailureSample], dimension: int) -> Hits:
    if not sightings:
        return np.empty((0, dimension)), np.empty(0)
    u, masses = joined(*((s.u if s.basis is None else s.u @ s.basis.T, s.weights) for s in sightings))
    z = surrogate.project(u)
    return z[failed := surrogate.predict(z) <= 0], masses[failed]


def _one_hit(integral: Integral, u: Array) -> Array:
    """What a hit at each point would add to pf, where the scatter cannot show that."""
    return integral.mixture.weights(u) / integral.draws * out_of_reach(u, integral.mixture, integral.pf)


def _doubts(integral: Integral, hits: Hits) -> Array:
    """The same, but no more than was seen there."""
    return np.minimum(_one_hit(integral, hits[0]), hits[1])


def _allowing_for(integral: Integral, hits: Hits) -> Integral:
    """With an error of at least one hit wherever failures have been met."""
    doubt = float(_doubts(integral, hits).max(initial=0))
    if integral.pf == 0:
        return replace(integral, pf=doubt, cov=1.0) if doubt else integral
    return replace(integral, cov=max(integral.cov, doubt / integral.pf))
