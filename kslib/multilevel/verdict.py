"""pf and its interval, from the samples of its parts."""

import math
from dataclasses import dataclass

from kslib.estimation.estimate import Z95, Estimate, lognormal_interval
from kslib.sampling.strata import Stratum

WIDEST_COV = 0.3
"""Beyond this a few weighted hits make the estimate, and their scatter no longer tells its error."""


@dataclass(frozen=True)
class Verdict:
    strata: tuple[Stratum, ...]

    @property
    def pf(self) -> float:
        return min(sum(stratum.pf for stratum in self.strata), 1.0)

    @property
    def error(self) -> float:
        """The standard error of `pf`."""
        return math.sqrt(sum(stratum.variance.total for stratum in self.strata))

    @property
    def cov(self) -> float:
        return self.error / self.pf if self.pf > 0 else math.inf

    @property
    def interval(self) -> tuple[float, float]:
        """The upper end allows for one more large hit, as in Fay and Feuer's gamma interval."""
        if self.pf == 0:
            return 0.0, min(Z95 * self.error, 1.0)
        largest = max(stratum.largest for stratum in self.strata)
        raised = self.pf + largest / 2
        high = lognormal_interval(raised, math.hypot(self.error, largest) / raised)[1]
        low, usual_high = lognormal_interval(self.pf, self.cov)
        return low, max(high, usual_high)


def sum_of(first: Estimate, second: Estimate) -> Estimate:
    """For two independent estimates, with intervals, of parts that do not overlap."""
    assert first.interval is not None and second.interval is not None
    a, b = first.pf or 0.0, second.pf or 0.0
    pf = min(a + b, 1.0)
    below, above = (math.hypot(x - a, y - b) for x, y in zip(first.interval, second.interval, strict=True))
    error = math.hypot(a and a * (first.cov or 0.0), b and b * (second.cov or 0.0))
    interval = max(pf - below, 0.0), min(pf + above, 1.0)
    return Estimate(first.status, pf, error / pf if pf else None, interval, verified=True)
