import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import nnls

from kslib.structure.design_points import nearest_point


@given(st.integers(0, 2**32), st.integers(1, 8), st.integers(1, 12))
def test_the_nearest_point_meets_the_conditions_of_karush_kuhn_and_tucker(seed, dimension, count):
    rng = np.random.default_rng(seed)
    normals, inside = rng.standard_normal((count, dimension)), 2 * rng.standard_normal(dimension)
    offsets, units = normals @ inside + rng.random(count), 10 ** rng.uniform(-9, 9, count)
    point = nearest_point(normals * units[:, None], offsets * units)
    slack = offsets - normals @ point
    assert slack.min() > -1e-8
    active = np.vstack([normals[slack < 1e-8], np.zeros(dimension)])
    assert nnls(active.T, -point)[1] < 1e-7


@pytest.mark.parametrize(
    ("normals", "offsets", "expected"),
    [
        ([[-3, -4]], [-25], [3, 4]),
        ([[-1, 0], [0, -1]], [-2, -3], [2, 3]),
        ([[-1, 0], [0, 0]], [-2, 1], [2, 0]),
        ([[-1, 0], [0, 1]], [2, 0], [0, 0]),
        ([[-1, 0], [1, 0]], [-2, 1], None),
        ([[-1, 0], [0, 0]], [-2, -1], None),
    ],
    ids=["plane", "corner", "always met", "origin", "disjoint", "never met"],
)
def test_known_points(normals, offsets, expected):
    point = nearest_point(np.array(normals, dtype=float), np.array(offsets, dtype=float))
    assert point is None if expected is None else point == pytest.approx(expected)
