import numpy as np

from kslib.surrogates.classifier import fit_classifier


def test_it_finds_a_plane_and_its_margin_is_about_a_distance():
    x, fresh = 2 * np.random.default_rng(0).standard_normal((2, 200, 3))
    margins = fit_classifier(x, x[:, 0] + x[:, 1] > 2).margin(fresh)
    distances = (2 - fresh[:, 0] - fresh[:, 1]) / np.sqrt(2)
    assert np.mean((margins <= 0) != (distances <= 0)) < 0.04
    assert np.median(np.abs(margins - distances)) < 0.2
