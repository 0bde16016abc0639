import numpy as np
import pytest
from scipy.special import ndtr

from kslib.surrogates.measure import Box, Measure
from kslib.surrogates.pce import fit_pce
from kslib.surrogates.sse import fit_sse

MEASURE = Measure([ndtr, None], 3)  # one uniform input and one normal
SAMPLES = 200_000


def draw(count, seed):
    u = np.random.default_rng(seed).standard_normal((count, 2))
    return np.column_stack([ndtr(u[:, 0]), u[:, 1]])


def rough(x):
    return np.where(x[:, 0] > 0.3, 2.0, 0.0) + np.abs(x[:, 1]) * x[:, 0]


def expand(x, y, polynomials):
    return fit_pce(x, y, max_degree=3, polynomials=polynomials)


@pytest.fixture(scope="module")
def sse():
    x = draw(600, 0)
    return fit_sse(x, rough(x), MEASURE, expand)


def within_four_errors(value, sample):
    return abs(value - sample.mean()) < 4 * sample.std() / np.sqrt(len(sample))


def test_it_follows_a_jump_better_than_one_expansion(sse):
    x, fresh = draw(600, 0), draw(20_000, 1)
    single = expand(x, rough(x), MEASURE.polynomials(Box.whole(2)))
    ours, its = (np.mean((model.predict(fresh) - rough(fresh)) ** 2) for model in (sse, single))
    assert ours < its / 3


def test_the_boxes_are_halves_that_cover_everything(sse):
    masses = np.array([domain.box.mass for domain in sse.terminal_domains()])
    assert len(masses) > 8 and masses.sum() == pytest.approx(1)
    assert np.log2(masses) == pytest.approx(np.round(np.log2(masses)))


@pytest.mark.parametrize(("first_order", "side"), [(True, 0), (False, 1)])
def test_the_split_follows_the_chosen_index(first_order, side):
    x = np.random.default_rng(0).standard_normal((400, 4))
    y = x[:, 0] + x[:, 1] * (x[:, 2] + x[:, 3]) + 0.1 * np.abs(x[:, 0])
    assert fit_sse(x, y, Measure([None] * 4, 3), expand, first_order=first_order).root.side == side


def test_flattened_and_nested_predictions_agree(sse):
    x = draw(5000, 2)
    assert sse.flattened().predict(x) == pytest.approx(sse.predict(x), abs=1e-9)


def test_moments_agree_with_sampling(sse):
    flat = sse.flattened()
    y = flat.predict(draw(SAMPLES, 3))
    assert within_four_errors(flat.mean, y)
    assert within_four_errors(flat.variance, (y - y.mean()) ** 2)


@pytest.mark.parametrize("side", [0, 1])
def test_first_order_variances_agree_with_sampling(sse, side):
    flat, x, other = sse.flattened(), draw(SAMPLES, 4), draw(SAMPLES, 5)
    other[:, side] = x[:, side]
    products = (flat.predict(x) - flat.mean) * (flat.predict(other) - flat.mean)
    assert within_four_errors(flat.first_order_variances(MEASURE)[side], products)
