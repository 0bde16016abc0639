"""The quantiles that designs rest on."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kslib.sampling.mixture import Mixture
from kslib.sampling.tail import sample_tail


@given(st.floats(-1, 6), st.integers(1, 12), st.floats(-20, 20))
def test_the_level_of_a_plane_is_found_wherever_zero_is(beta, dimension, offset):
    def plane(u):
        return offset + 2 * u.sum(axis=1) / np.sqrt(dimension)

    tail = sample_tail(plane, Mixture.prior(dimension), beta, 4096, np.random.default_rng(0), None)
    assert tail.level(beta) == pytest.approx(offset - 2 * beta, abs=0.15)
    assert tail.slope(beta) == pytest.approx(2, rel=0.2)
