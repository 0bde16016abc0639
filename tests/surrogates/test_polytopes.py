"""Polytopes find the shape of a failure region, from values or from signs alone."""

import numpy as np
import pytest

from kslib.surrogates.polytopes import Bounds, new_polytope, refit

SHAPES = {
    "plane": (lambda u: 1 - 0.6 * u[:, 0] + 0.8 * u[:, 3], [1]),
    "corner": (lambda u: np.maximum(0.5 - u[:, 0], 0.5 - u[:, 1]), [2]),
    "two modes": (lambda u: np.minimum(2 - u[:, 0], 2 + u[:, 1]), [1, 1]),
}


def fitted(u, t, floors, ceilings):
    """To more and more of the calls, as in a run."""
    polytopes = []
    for count in np.geomspace(100, len(u), 8).round().astype(int):
        bounds = Bounds(u[:count], t[:count], floors[:count], ceilings[:count])
        polytopes = refit(polytopes or [new_polytope(bounds, bounds.ceilings)], bounds)
    return polytopes


def least(polytopes, u):
    return np.min([each(u) for each in polytopes], axis=0)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("seed", range(3))
def test_values_give_the_planes(shape, seed):
    g, planes = SHAPES[shape]
    u, fresh = 1.5 * np.random.default_rng(seed).standard_normal((2, 400, 5))
    polytopes = fitted(u, g(u), *np.ones((2, len(u)), dtype=bool))
    assert [len(each.offsets) for each in polytopes] == planes
    assert np.abs(least(polytopes, fresh) - g(fresh)).max() < 0.05


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("seed", range(3))
def test_signs_give_the_region(shape, seed):
    g, _ = SHAPES[shape]
    u, fresh = 1.5 * np.random.default_rng(seed).standard_normal((2, 800, 5))
    polytopes = fitted(u, np.sign(g(u)), g(u) > 0, g(u) <= 0)
    assert np.sum((least(polytopes, fresh) <= 0) != (g(fresh) <= 0)) < 0.2 * np.sum(g(fresh) <= 0)
