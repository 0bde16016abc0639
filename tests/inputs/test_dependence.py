import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kslib.inputs.dependence import Copula, Nataf
from kslib.inputs.distributions import Lognormal, Normal, Uniform
from kslib.inputs.families import build_marginal

parameters = st.floats(-0.999, 0.999) | st.sampled_from([-0.999, 0.999])


@given(first=st.floats(0.01, 2.5), second=st.floats(0.01, 2.5), r=parameters)
def test_lognormals_match_their_closed_form(first, second, r):
    pearson = np.expm1(r * first * second) / np.sqrt(np.expm1(first**2) * np.expm1(second**2))
    nataf = Nataf([(Lognormal(0, first), Lognormal(3, second))])
    assert nataf.parameter(np.array([pearson])) == pytest.approx(r, abs=1e-8)


@given(r=parameters)
def test_uniforms_and_normals_match_their_closed_forms(r):
    uniform, normal = Uniform(2, 5), Normal(2.1e11, 1e9)
    nataf = Nataf([(uniform, uniform), (uniform, normal), (normal, normal)])
    pearson = np.array([6 / np.pi * np.arcsin(r / 2), r * np.sqrt(3 / np.pi), r])
    assert nataf.parameter(pearson) == pytest.approx([r] * 3, abs=1e-9)


@pytest.mark.parametrize("r", [-0.9, 0.5, 0.999])
def test_a_kinked_and_a_skewed_marginal_match_the_double_integral(r):
    first = build_marginal("triangular", {"lower": 0, "mode": 1, "upper": 5})
    second = build_marginal("frechet", {"mean": 1, "cov": 0.4})
    u = np.linspace(-10, 10, 501)
    weights = np.exp(-(u**2) / 2) / np.exp(-(u**2) / 2).sum()
    conditional_mean = second.to_physical(r * u[:, None] + np.sqrt(1 - r**2) * u) @ weights
    mean, std = first.moments()
    pearson = weights @ ((first.to_physical(u) - mean) * conditional_mean) / (std * 0.4)
    assert Nataf([(first, second)]).pearson(r) == pytest.approx(pearson, abs=1e-5)


def test_copula_gives_the_matrix_and_leaves_other_columns_alone():
    matrix = np.array([[1, 0.999], [0.999, 1]])
    copula = Copula.from_matrix(np.array([0, 2]), matrix, "ac")
    z = copula.correlate(np.eye(3))
    np.testing.assert_allclose(z.T @ z, [[1, 0, 0.999], [0, 1, 0], [0.999, 0, 1]], atol=1e-14)
    np.testing.assert_allclose(copula.decorrelate(z), np.eye(3), atol=1e-12)
