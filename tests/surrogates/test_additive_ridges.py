import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kslib.surrogates.additive_ridges import SharedPlanes


def weighted_plane(x, y, weights):
    roots = np.sqrt(weights)[:, None]
    return np.linalg.lstsq(np.c_[np.ones(len(x)), x] * roots, y * roots)[0]


@given(st.integers(0, 2**32), st.integers(1, 7), st.integers(1, 4))
def test_planes_and_their_left_out_predictions_are_those_of_refitting(seed, dimension, responses):
    rng, count = np.random.default_rng(seed), dimension + 8
    x, y = rng.standard_normal((count, dimension)), rng.standard_normal((count, responses))
    weights = rng.uniform(0.1, 3, count)
    ridges, left_out = SharedPlanes(x, weights).fit(y, 1, None)
    np.testing.assert_allclose(
        np.vstack([ridges.constants, ridges.planes]), weighted_plane(x, y, weights), atol=1e-9
    )
    for row in range(count):
        plane = weighted_plane(*(np.delete(part, row, axis=0) for part in (x, y, weights)))
        np.testing.assert_allclose(left_out[row], np.append(1, x[row]) @ plane, atol=1e-8)


@pytest.mark.parametrize("degree", [2, 3])
def test_a_polynomial_in_few_coordinates_is_met_at_new_points(degree):
    def responses(x):
        return np.c_[1 + x[:, 0] * x[:, 1] ** (degree - 1), x[:, 2] ** degree - x[:, 0]]

    x, new = np.random.default_rng(0).standard_normal((2, 60, 3))
    ridges, left_out = SharedPlanes(x, np.ones(60)).fit(responses(x), degree, None)
    np.testing.assert_allclose(left_out, responses(x), atol=1e-3)
    np.testing.assert_allclose(ridges.predict(new), responses(new), atol=1e-3)
    np.testing.assert_allclose(ridges.predict(new, np.array([1])), ridges.predict(new)[:, 1:])
