"""The calls that a smooth surrogate cannot explain."""

import numpy as np
from scipy.special import ndtri

from kslib.arrays import Mask
from kslib.forecasts.calls import DRAWN, FAR, Calls
from kslib.forecasts.contest import Calibrated
from kslib.surrogates.polytopes import Bounds

_OUTLYING = 5.0  # standard deviations of the errors
_HARMLESS = 0.3  # a drop of so many standard deviations of the inputs, and at most that share of the margin
_TRUSTED = 1 / 3  # of the calls: so many are taken to be no outliers
_LINEAR_RANGE = 3.0


def find_outliers(calls: Calls, smooth: Calibrated | None) -> Mask:
    """Unforeseen failures without a value, and values that lie below it by more than their like err."""
    if smooth is None:
        return calls.failed
    mean, deviation = smooth.unseen(calls)
    drops = mean - smooth.observed(calls)
    valued, far = np.isfinite(drops), calls.kinds == FAR
    outliers = calls.failed & ~valued & (smooth.chance(mean, deviation) < np.where(np.isfinite(calls.g), 0.01, 0.5))
    # Away from zero, a surrogate that is not exact errs in proportion to its value.
    harmless = _HARMLESS * (smooth.slope + min(100 * smooth.noise / smooth.slope, 1) * np.abs(mean))
    for kind in (valued & far, valued & ~far):
        if kind.any():
            errors = drops[kind] / deviation[kind]
            usual = max(np.quantile(np.abs(errors), _TRUSTED) / ndtri((1 + _TRUSTED) / 2), smooth.optimism)
            usual = np.where(calls.failed & (calls.kinds != DRAWN), smooth.optimism, usual)[
                kind
            ]  # however much the other probes err
            outliers[kind] = (errors > _OUTLYING * usual) & (drops > harmless)[kind]
    outliers |= (calls.kinds != DRAWN) & calls.failed & (mean > harmless + smooth.slope)
    return outliers


def bounds_of(calls: Calls, outliers: Mask, smooth: Calibrated | None) -> Bounds:
    """Regions lie above each safe call, and come down to each outlier. A call without a value is at ±1."""
    t = smooth.observed(calls) / smooth.slope if smooth else np.full(len(calls), np.nan)
    t = np.where(np.isnan(t), np.where(calls.failed, -1.0, 1.0), _LINEAR_RANGE * np.arcsinh(t / _LINEAR_RANGE))
    return Bounds(calls.u, t, ~calls.failed & np.isfinite(calls.g), outliers)
