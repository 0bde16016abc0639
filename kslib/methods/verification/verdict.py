"""pf and its interval, from the samples of its parts."""

import math
from dataclasses import dataclass

from kslib.methods.estimate import Z95, lognormal_interval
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
