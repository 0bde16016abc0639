import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from projects import NORMAL, open_evaluator

import kslib
from kslib.errors import BudgetExhausted

NAN_BEYOND = {"expression": "3 - u1 + 0*sqrt(2.5 - u2)"}


def spec(**keys):
    base = {"inputs": {"u1": NORMAL, "u2": NORMAL}, "limit_state": {"expression": "3 - u1"}, "seed": 0}
    return kslib.load_spec(base | keys)


@given(st.lists(st.integers(0, 30), max_size=8))
def test_a_batch_is_made_whole_or_not_at_all(sizes):
    with open_evaluator(spec(max_calls=50)) as g:
        made = 0
        for size in sizes:
            if made + size <= 50:
                assert g(np.ones((size, 2))).tolist() == [2] * size
                made += size
            else:
                with pytest.raises(BudgetExhausted):
                    g(np.ones((size, 2)))
            assert (g.calls, g.remaining) == (made, 50 - made)


def test_nan_stops_the_run_and_shows_the_point():
    message = r"call 2 failed at u1 = 0\.5, u2 = 3\.0\ng is NaN"
    with open_evaluator(spec(limit_state=NAN_BEYOND)) as g, pytest.raises(kslib.ModelError, match=message):
        g(np.array([[0, 0], [0.5, 3], [0, 4]]))


@pytest.mark.parametrize(("on_error", "pf"), [("failure", 7.551e-3), ("safe", 1.342e-3)])
def test_failed_calls_count_as_the_spec_says(on_error, pf):
    samples = 500_000
    result = kslib.run(spec(limit_state=NAN_BEYOND, on_error=on_error, method={"name": "mc", "samples": samples}))
    assert abs(result.pf - pf) < 4 * math.sqrt(pf / samples)
    assert abs(result.failed_calls - 6.21e-3 * samples) < 4 * math.sqrt(6.21e-3 * samples)
    assert f"{result.failed_calls:,} of 500,000 model calls failed" in result.warnings[-1]


def test_a_batch_too_large_to_hold_in_physical_units_keeps_its_order(monkeypatch):
    monkeypatch.setattr("kslib.calls.evaluator._BLOCK_NUMBERS", 14)
    u = np.random.default_rng(0).standard_normal((30, 2))
    with open_evaluator(spec()) as g:
        assert g(u) == pytest.approx(3 - u[:, 0])
