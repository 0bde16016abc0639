"""Values entered by hand that the other calls contradict.

The oddest values are taken out one by one, and held against a Kriging of the rest. A lone point beyond a kink is
as odd as a slip. So one at the edge of the calls is named only if a single slip of the finger would explain it.
"""

from collections.abc import Iterator

import numpy as np

from kslib.arrays import Array
from kslib.sampling.distances import lies_among
from kslib.surrogates.kriging import MOST_TUNING_POINTS, Kriging, fit_kriging

_MOST_SLIPS = 3
_SPARE_POINTS = 8  # for each slip
_TIMES_THE_REST = 5.0  # how much odder than all others the first must be. The second needs twice that, and so on
_AGREEMENT = 3.0  # standard deviations
_NEGLIGIBLE = 0.02  # of a miss
_UNSEEN_NOISE = 5.0  # spreads, over the number of values: a few of them can be fitted exactly, noise and all


def find_slips(x: Array, y: Array) -> Iterator[tuple[int, float]]:
    """The row of each, and the value that the others suggest."""
    for rows in np.array_split(np.arange(len(y)), -(-len(y) // MOST_TUNING_POINTS)):
        yield from ((int(rows[row]), expected) for row, expected in _slips_among(x[rows], y[rows]))


def _slips_among(x: Array, y: Array) -> list[tuple[int, float]]:
    x, centre = x[:, np.ptp(x, axis=0) > 0], np.median(y)
    if not (spread := np.median(np.abs(y - centre))) or not 0 < x.shape[1] <= len(y) - _SPARE_POINTS:
        return []
    x, scaled = (x - x.mean(axis=0)) / x.std(axis=0), (y - centre) / spread
    rest, odd, found = list(range(len(y))), list[int](), dict[int, float]()
    fit = fit_kriging(x, scaled, warp_scale=1.0)
    for _ in range(min((len(y) - x.shape[1]) // _SPARE_POINTS, _MOST_SLIPS)):
        odd.append(rest.pop(int(_oddness(fit, scaled[rest]).argmax())))
        fit = fit_kriging(x[rest], scaled[rest], warp_scale=1.0)
        least = _TIMES_THE_REST * len(odd) * max(_oddness(fit, scaled[rest]).max(), 2.0)
        for row, mean, deviation in zip(odd, *fit.mean_and_deviation(x[odd]), strict=True):
            miss, *mended = np.abs(
                fit.parameters.warp((np.append(y[row], _mends(y[row])) - centre) / spread) - mean
            )
            expected = float(fit.predict(x[[row]])[0])
            is_explained = min(mended) < max(_AGREEMENT * deviation, _NEGLIGIBLE * miss)
            matters = abs(expected - scaled[row]) > _UNSEEN_NOISE / len(y)
            if miss > least * deviation and matters and (is_explained or lies_among(x[row], x[rest])):
                found[row] = float(centre + spread * expected)
    return sorted(found.items())


def _oddness(fit: Kriging, y: Array) -> Array:
    """Each value's distance from what the others predict, in standard deviations."""
    return np.sqrt(np.abs((fit.parameters.warp(y) - fit.loo_mean) * fit.weights)) / fit.deviation


def _mends(value: float) -> list[float]:
    """With another sign, another power of ten, or one digit changed, added, dropped or swapped with the next."""
    text, mends = np.format_float_positional(abs(value), 6, fractional=False, trim="0"), set[str]()
    for place in range(len(text)):
        head, tail = text[:place], text[place:]
        mends |= {head + tail[1:], head + tail[1::-1] + tail[2:]}
        mends |= {head + digit + end for digit in "0123456789" for end in (tail, tail[1:])}
    return [-value, *(value * 10.0 ** np.arange(-6, 7)), *(np.copysign(float(each), value) for each in mends)]
