import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtr

from kslib.sampling.integration import integrate
from kslib.sampling.mixture import Mixture


@pytest.mark.parametrize(
    ("g", "dimension", "pf"),
    [
        (lambda u: 6 - u.sum(axis=1) / 2, 4, ndtr(-6)),
        (lambda u: 4 - np.abs(u[:, 0]), 50, 2 * ndtr(-4)),
        (lambda u: np.where(u[:, 1] < -3.6, -1, 3.5 - u[:, 0]), 2, 1 - ndtr(3.5) * ndtr(3.6)),
        (lambda u: u[:, 0] - 1, 3, ndtr(1)),
    ],
)
def test_the_integral_is_within_its_error_bar(g, dimension, pf):
    integral = integrate(g, dimension, np.random.default_rng(0), target_cov=0.02)
    assert integral.cov < 0.04
    assert abs(integral.pf / pf - 1) < 5 * integral.cov


def test_no_failure_gives_zero():
    assert integrate(lambda u: 1 + u[:, 0] ** 2, 2, np.random.default_rng(0), target_cov=0.01).pf == 0


@given(st.integers(1, 15), st.integers(0, 1000))
def test_a_mixtures_masses_are_those_of_the_prior(dimension, seed):
    rng = np.random.default_rng(seed)
    mixture = Mixture(rng.normal(0, 1, (2, dimension)), rng.uniform(0.7, 2, (2, dimension)), np.array([0.3, 0.7]))
    u, masses = mixture.blended(Mixture.prior(dimension), 0.3).sample(2000, rng)
    terms = masses * (u[:, 0] > 0.5)
    assert abs(terms.sum() - ndtr(-0.5)) < 5 * terms.std() * np.sqrt(len(terms))


def test_a_hint_keeps_a_region_that_nothing_slopes_towards():
    def g(u):
        return np.where(u[:, 1:5].min(axis=1) > 1.6, -1.0, 4.2 - u[:, 0])

    pf, hints = 1 - ndtr(4.2) * (1 - ndtr(-1.6) ** 4), np.full((1, 20), 3.0)
    for seed in range(8):
        integral = integrate(g, 20, np.random.default_rng(seed), target_cov=0.03, hints=hints)
        assert abs(integral.pf / pf - 1) < 4 * max(integral.cov, 0.03)  # the corner is 40% of pf
