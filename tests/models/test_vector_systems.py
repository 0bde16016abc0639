"""Systems whose components are the columns of an array, or vectors."""

import math
from statistics import NormalDist

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from projects import NORMAL, open_evaluator

import kslib
from kslib.calls.ledger.export import call_rows
from kslib.calls.systems import System

P, SAMPLES = NormalDist().cdf(-0.5), 4000
ANY_OF_3 = 1 - (1 - P) ** 3


def spec(limit_state, samples=SAMPLES):
    inputs = {"v": NORMAL | {"size": 3}, "w": NORMAL}
    return {"inputs": inputs, "limit_state": limit_state, "method": {"name": "mc", "samples": samples}, "seed": 1}


def columns(v, w):
    return 0.5 - v


@pytest.mark.parametrize(
    ("limit_state", "pf", "shares"),
    [
        ({"python": columns, "system": "series"}, ANY_OF_3, {f"g[{i}]": P / ANY_OF_3 for i in range(3)}),
        ({"python": columns, "system": "parallel"}, P**3, {f"g[{i}]": 1 for i in range(3)}),
        ({"python": columns, "system": "parallel", "vectorized": False}, P**3, {f"g[{i}]": 1 for i in range(3)}),
        ({"python": columns, "system": [["g[0]", "g[2]"]]}, P**2, {"g[0]": 1, "g[1]": 0, "g[2]": 1}),
        ({"python": lambda v, w: {"g": 0.5 - v}, "system": "parallel"}, ANY_OF_3, {"g": 1}),
        ({"components": {"a": "0.5 - v", "b": "0.5 - w"}, "system": "parallel"}, ANY_OF_3 * P, {"a": 1, "b": 1}),
    ],
)
def test_pf_and_the_shares_are_exact_within_their_error(limit_state, pf, shares):
    result = kslib.run(spec(limit_state))
    assert abs(result.pf - pf) < 4 * math.sqrt(pf * (1 - pf) / SAMPLES)
    assert result.components == pytest.approx(shares, abs=4 * 0.5 / math.sqrt(pf * SAMPLES))


@given(st.integers(0, 2**32), st.integers(1, 9))
def test_series_and_parallel_agree_with_their_cut_sets(seed, count):
    margins = np.random.default_rng(seed).choice([-2, -1, 0, 1, 2, np.nan], (20, count), p=[0.19] * 5 + [0.05])
    named = {f"c{i}": column for i, column in enumerate(margins.T)}
    for layout, cuts in (("series", tuple((name,) for name in named)), ("parallel", (tuple(named),))):
        for components in (named, {"g[:]": margins}):
            np.testing.assert_equal(System(layout)(components), System(cuts)(named))


def test_of_very_many_elements_only_those_that_take_part_are_listed(tmp_path):
    offsets = np.where(np.arange(10_000) % 2500 == 7, 1.0, 99.0)
    result = kslib.run(spec({"python": lambda v, w: offsets - w[:, None], "system": "series"}, 300), out=tmp_path)
    assert result.components == pytest.approx({f"g[{i}]": 1 for i in (7, 2507, 5007, 7507)})
    assert next(call_rows(tmp_path, everything=False))[-3:] == ["g[9998]", "g[9999]", "g"]


def test_a_step_of_many_elements_is_of_bounded_size():
    counts = []

    def wide(v, w):
        counts.append(len(w))
        return np.broadcast_to(w[:, None], (len(w), 100))

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("kslib.calls.pieces._STEP_NUMBERS", 1000)
        with open_evaluator(kslib.load_spec(spec({"python": wide, "system": "series"}))) as g:
            g(np.ones((2, 4)))
            g(np.ones((3200, 4)))
    assert max(counts) == 10


@pytest.mark.parametrize(
    ("limit_state", "message"),
    [
        ({"python": columns}, "add `system: series` or `parallel`"),
        ({"python": lambda v, w: w, "system": "series"}, r"needs a dict of components, or an \(n, m\) array"),
        ({"python": lambda v, w: [1] * (2 + (w > 0)), "system": "series", "vectorized": False}, "in one call and"),
    ],
)
def test_a_wrong_shape_names_its_mend(limit_state, message):
    with pytest.raises(kslib.ModelError, match=message):
        kslib.run(spec(limit_state))
