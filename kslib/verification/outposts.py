"""Failures far from the bulk of the predicted ones. A surrogate can fit one, and give its region any size."""

import numpy as np

from kslib.arrays import Array, Function
from kslib.sampling.nearest import nearest_point
from kslib.sampling.regions import NOWHERE, Domain, belongs
from kslib.verification.frozen import Frozen

_MOST_VISITS = 2
_CHEAP_GRADIENT = 20  # inputs
_CALLS_AROUND = 12
_CANDIDATES = 400
_CONTRACTION = 0.8
_JUST_BEHIND = 1.04


def beside_outposts(frozen: Frozen, failures: Array, known: Domain, g: Function, rng: np.random.Generator) -> Array:
    """Points beyond what is `known` that fail if the regions of the nearest outposts are larger than predicted."""
    outposts, points = failures[frozen.is_remote(failures)], [failures[:0]]
    for _ in range(_MOST_VISITS):
        if len(outposts) == 0:
            break
        outpost = outposts[np.linalg.norm(outposts, axis=1).argmin()]
        nearest = nearest_point(g, outpost, NOWHERE.margin, rng) if len(outpost) <= _CHEAP_GRADIENT else None
        if nearest is None:
            spreads = np.linspace(0.2, 1, _CANDIDATES)[:, None]
            shrunk = 1 - (1 - _CONTRACTION) * spreads
            u = shrunk * outpost + spreads * rng.standard_normal((_CANDIDATES, len(outpost)))
        else:
            u = _JUST_BEHIND * nearest[None]
        points.append(u[~known(u)][:_CALLS_AROUND])
        outposts = outposts[~belongs(outposts, [_CONTRACTION * outpost])]
    return np.vstack(points)
