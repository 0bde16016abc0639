import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kslib.surrogates.pls.fitting import fit_pls_pce
from kslib.surrogates.warp import logarithm_beside

DIRECTIONS = np.linalg.qr(np.random.default_rng(0).standard_normal((20, 2)))[0]


def draw(count, seed):
    return np.random.default_rng(seed).standard_normal((count, 20))


def test_the_refined_form_finds_two_directions_and_no_more():
    def valley(u):
        first, second = (u @ DIRECTIONS).T
        return first + second**2

    ridge = fit_pls_pce(draw(150, 1), valley(draw(150, 1)))
    assert ridge.rank == 2
    assert np.linalg.svd(ridge.basis.T @ DIRECTIONS)[1] == pytest.approx(1)
    assert ridge.predict(draw(100, 2)) == pytest.approx(valley(draw(100, 2)), abs=1e-4)


@pytest.mark.parametrize("form", ["w", "r"])
def test_the_printed_forms_fit_a_curved_ridge(form):
    def ridge(u):
        return np.exp(0.4 * u @ DIRECTIONS[:, 0])

    fit = fit_pls_pce(draw(120, 3), ridge(draw(120, 3)), form=form, max_directions=2, max_degree=4)
    assert fit.basis.T @ fit.basis == pytest.approx(np.eye(fit.rank))
    assert np.std(fit.predict(draw(500, 4)) - ridge(draw(500, 4))) < 0.03 * ridge(draw(500, 4)).std()


def test_a_fit_to_noise_admits_it():
    assert fit_pls_pce(draw(60, 5), np.random.default_rng(6).standard_normal(60)).error > 0.7


@given(st.floats(-5, 5).filter(lambda k: abs(k) > 1e-9), st.lists(st.integers(-50, 50), min_size=1))
def test_a_warp_keeps_signs_and_can_be_undone(curvature, tenths):
    y = np.array(tenths) / 10
    warp = logarithm_beside(y, curvature and float(np.clip(-1 / curvature, -1e3, 1e3)))
    assert (np.sign(warp(y)) == np.sign(y)).all()
    assert warp.invert(warp(y)) == pytest.approx(y, abs=1e-9)
