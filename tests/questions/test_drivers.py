import numpy as np
import pytest
from projects import NORMAL
from scipy.special import ndtr, ndtri

import kslib
from kslib.estimation.estimate import FailureSample
from kslib.questions.drivers import importance, most_likely_point
from kslib.spec.inputs import build_inputs

COUNT = 4000


def space(**inputs):
    return build_inputs(kslib.load_spec({"inputs": inputs, "limit_state": {"expression": "1"}}))


def beyond_plane(alpha, beta, rng):
    """An exact sample of u given alpha·u > beta."""
    u = rng.standard_normal((COUNT, len(alpha)))
    return u + np.outer(-ndtri(rng.random(COUNT) * ndtr(-beta)) - u @ alpha, alpha)


def sample(u, basis=None):
    return FailureSample(u, np.ones(len(u)), basis)


@pytest.mark.parametrize("beta", [0, 3, 6])
def test_a_plane_gives_alpha_squared_with_a_vector_as_one_input(beta):
    alpha = np.sqrt([0.5, *[0.3 / 200] * 200, 0.2, 0])
    inputs = space(a=NORMAL, v=NORMAL | {"size": 200}, L=1.5, b=NORMAL, idle=NORMAL)
    shares = importance(inputs, sample(beyond_plane(alpha, beta, np.random.default_rng(beta))))
    assert shares == pytest.approx({"a": 0.5, "v": 0.3, "b": 0.2, "idle": 0}, abs=0.05 if beta == 0 else 0.01)


def test_an_input_that_fails_on_both_sides_is_seen():
    rng = np.random.default_rng(0)
    u = beyond_plane(np.array([1.0, 0.0]), 3, rng) * rng.choice([-1, 1], (COUNT, 1))
    assert importance(space(a=NORMAL, b=NORMAL), sample(u))["a"] > 0.98


def test_repeated_points_do_not_spread_importance_over_idle_inputs():
    u = beyond_plane(np.eye(100)[0], 4, np.random.default_rng(0))
    inputs = space(**{f"x{i}": NORMAL for i in range(100)})
    assert importance(inputs, sample(np.repeat(u[:40], 50, axis=0)))["x0"] > 0.85


def test_a_sample_in_a_subspace_is_lifted_to_physical_units():
    inputs = space(R={"distribution": "normal", "mean": 100, "std": 10}, L=2.0, S=NORMAL)
    failures = sample(beyond_plane(np.ones(1), 5, np.random.default_rng(0)), np.array([[-0.8], [0.6]]))
    assert importance(inputs, failures) == pytest.approx({"R": 0.64, "S": 0.36})
    assert most_likely_point(inputs, failures) == pytest.approx({"R": 60, "L": 2, "S": 3}, rel=1e-3)


def test_nothing_drives_a_certain_failure():
    u = np.random.default_rng(0).standard_normal((COUNT, 2))
    assert importance(space(a=NORMAL, b=NORMAL), sample(u)) is None


def test_a_design_point_gives_alpha_squared():
    shares = importance(space(a=NORMAL, b=NORMAL), sample(np.array([[3.0, -4.0]])))
    assert shares == pytest.approx({"a": 0.36, "b": 0.64})
