"""A run says when the variance that a field's series leaves out would change its answer."""

import math
import re

import numpy as np
import pytest
from scipy.special import ndtr

import kslib

T = np.linspace(0, 50, 101)


def solve(expression, seed, **series):
    field = {"kernel": "gaussian", "lengths": 10, "grid": {"lower": 0, "upper": 50, "count": len(T)}} | series
    inputs = {
        "R": {"distribution": "normal", "mean": 5, "std": 0.3},
        "S": {"distribution": "normal", "mean": 3, "std": 0.5, "field": field},
        "t": T.tolist(),
    }
    result = kslib.run({"inputs": inputs, "limit_state": {"expression": expression}}, seed=seed)
    return result, [text for text in result.warnings if "of its variance" in text]


@pytest.mark.parametrize("seed", range(2))
def test_the_worst_point_needs_the_short_waves(seed):
    result, (warning,) = solve("min(R - 0.01 * t - S)", seed, variance=0.95)
    stated, advised = map(float, re.search(r"about (\d+)% higher.*`variance: (.*)`", warning).groups())
    assert 0.4 < math.log1p(stated / 100) / math.log(1.588e-2 / result.pf) < 1.3
    mended, warnings = solve("min(R - 0.01 * t - S)", seed, variance=advised)
    assert abs(math.log(mended.pf / 1.588e-2)) < 3 * mended.cov and not warnings


def test_the_mean_does_not():
    result, warnings = solve("R - 1 - mean(S)", 0, variance=0.9)
    whole = np.exp(-(((T[:, None] - T) / 10) ** 2)).mean()
    assert abs(math.log(result.pf / ndtr(-1 / math.sqrt(0.09 + 0.25 * whole)))) < 3 * result.cov and not warnings
