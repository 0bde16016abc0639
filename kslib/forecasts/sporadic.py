"""What the calls that their twins did not repeat add to a forecast: a rate of failure, or a tail of the noise."""

from dataclasses import dataclass

import numpy as np

from kslib.arrays import Array, Mask
from kslib.forecasts.calls import DRAWN, FOLLOWING, Calls
from kslib.forecasts.outliers import Residuals

_GROSS = 25.0  # times the median error: more is no noise, but a fault of the model
_REFUTED = 5  # failures that the safe calls should have shown


@dataclass(frozen=True)
class Sporadic:
    rate: float = 0.0
    """Of calls that fail whatever their inputs, as by crashing at random."""
    noise: tuple[float, float] | None = None
    """The degrees of freedom and the scale of Student's distribution, once noise has shown a heavy tail."""

    @classmethod
    def of(cls, calls: Calls, residuals: Residuals, explained: Mask) -> "Sporadic":
        """Those that a region has `explained` since do not count."""
        sporadic, drops = calls.sporadic & ~explained & (calls.kinds != FOLLOWING), residuals.drops
        errors = drops[np.isfinite(drops) & (calls.kinds == DRAWN)]
        is_noise = (
            sporadic & (np.abs(drops) < _GROSS * np.median(np.abs(errors))) if len(errors) else sporadic & False
        )
        rows = np.flatnonzero(sporadic & calls.failed & ~is_noise)
        # A crash among other failures may belong to them.
        is_refuted = np.sum(~calls.failed) * len(rows) > _REFUTED * rows.max(initial=0)
        is_refuted &= np.all(residuals.margins[rows] <= 0)
        rate = 0.0 if is_refuted else len(rows) / max(int(np.sum(calls.kinds != FOLLOWING)), 1)
        return cls(rate, _student(errors) if is_noise.any() else None)


def _student(errors: Array) -> tuple[float, float]:
    from scipy.stats import t  # slow to load, and few runs need it

    freedom, _, scale = t.fit(errors, floc=0)
    return freedom, scale
