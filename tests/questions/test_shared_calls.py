"""The store of shared calls, and the quantiles that designs rest on."""

import numpy as np
import pytest
from asking import INPUTS
from hypothesis import given
from hypothesis import strategies as st

import kslib
from kslib.calls import shared as module
from kslib.calls.shared import Account, SharedCalls
from kslib.sampling.mixture import Mixture
from kslib.sampling.tail import sample_tail
from kslib.studies.workplace import open_evaluator

POINTS = st.lists(st.tuples(st.integers(0, 5), st.integers(0, 2)), min_size=1, max_size=6, unique_by=lambda p: p[0])


@given(st.lists(POINTS, min_size=1, max_size=6), st.sampled_from([100, 10**6]))
def test_each_point_gets_its_own_outputs_and_is_paid_for_once(batches, room):
    paid, accounts = [], [Account(), Account()]

    def solve(u1):
        paid.extend(u1)
        return {"y": u1[:, None] * [1, 2]}

    spec = kslib.load_spec({"inputs": INPUTS, "model": {"python": solve}, "limit_state": {"expression": "min(y)"}})
    with open_evaluator(spec) as g, pytest.MonkeyPatch.context() as patch:
        patch.setattr(module, "_MOST_NUMBERS", room)
        shared = SharedCalls(g)
        for turn, x in enumerate(np.array(batch, dtype=float) for batch in batches):
            rows = shared.rows_at(x, accounts[turn % 2])
            assert (shared.x[rows] == x).all() and (shared.outcome(rows).outputs["y"] == x[:, :1] * [1, 2]).all()
    assert sum(account.calls for account in accounts) == g.calls == len(paid)
    assert room == 100 or len(paid) == len(set(paid))


@given(st.floats(-1, 6), st.integers(1, 12), st.floats(-20, 20))
def test_the_level_of_a_plane_is_found_wherever_zero_is(beta, dimension, offset):
    def plane(u):
        return offset + 2 * u.sum(axis=1) / np.sqrt(dimension)

    tail = sample_tail(plane, Mixture.prior(dimension), beta, 4096, np.random.default_rng(0), None)
    assert tail.level(beta) == pytest.approx(offset - 2 * beta, abs=0.15)
    assert tail.slope(beta) == pytest.approx(2, rel=0.2)
