from dataclasses import replace

import numpy as np
import pytest

from kslib.surrogates.kriging import condition, fit_kriging
from kslib.surrogates.kriging_kernel import Kernel
from kslib.surrogates.kriging_likelihood import Parameters, negative_log_likelihood
from kslib.surrogates.warp import Warp

X = np.random.default_rng(0).standard_normal((50, 3))
FRESH = np.random.default_rng(1).standard_normal((2000, 3))
PARAMETERS = Parameters(Kernel(np.array([1.0, 2, 3]), np.empty((3, 0)), 0.1, 1e-3), Warp(0.3, 2.0))


def wave(x):
    return np.sin(1.5 * x[:, 0]) + 0.3 * x[:, 1]


def test_it_interpolates_finds_the_idle_input_and_knows_its_error():
    model = fit_kriging(X, wave(X))
    assert model.predict(X) == pytest.approx(wave(X), abs=1e-3)
    assert model.parameters.kernel.lengths[2] > 5 * model.parameters.kernel.lengths[0]
    mean, deviation = model.mean_and_deviation(FRESH)
    assert 0.1 < np.median(np.abs(mean - model.parameters.warp(wave(FRESH))) / deviation) < 2


def test_leave_one_out_predictions_are_those_of_refits():
    refit = condition(X[1:], wave(X[1:]), PARAMETERS)
    assert condition(X, wave(X), PARAMETERS).loo_predictions[0] == pytest.approx(refit.predict(X[:1])[0])


def test_the_likelihoods_gradient_is_its_slope():
    def cost(kernel=PARAMETERS.kernel, warp=PARAMETERS.warp):
        return negative_log_likelihood(Parameters(kernel, warp), X, wave(X), np.ones((50, 1)))

    kernel, step = PARAMETERS.kernel, 1e-6
    moved = [
        cost(replace(kernel, lengths=np.array([(1 + step) ** -0.5, 2, 3]))),
        cost(replace(kernel, roughness=0.1 * np.exp(step))),
        cost(replace(kernel, nugget=1e-3 * np.exp(step))),
        cost(warp=Warp(0.3 + step, 2.0)),
        cost(warp=Warp(0.3, 2 * np.exp(step))),
    ]
    slopes = [(other.value - cost().value) / step for other in moved]
    assert slopes == pytest.approx([cost().by_metric[0, 0], *cost().by_scalars], rel=1e-3)


def test_repeated_points_do_no_harm():
    x = np.vstack([X, X[:10]])
    assert np.std(fit_kriging(x, wave(x)).predict(FRESH) - wave(FRESH)) < 0.2
