"""The estimate from independent points: so many failed among so many."""

import math

from kslib.estimation.estimate import Estimate, Status


def binomial_estimate(failed: int, samples: int, status: Status) -> Estimate:
    """The interval is Clopper and Pearson's; it is one-sided where no point failed, or every point did."""
    from scipy.special import betaincinv

    if samples == 0:
        return Estimate(status, None)
    pf = failed / samples
    unseen = -math.expm1(math.log(0.05) / samples)
    if failed == 0:
        return Estimate(status, 0.0, None, (0.0, unseen), verified=True)
    if failed == samples:
        return Estimate(status, 1.0, 0.0, (1 - unseen, 1.0), verified=True)
    low = float(betaincinv(failed, samples - failed + 1, 0.025))
    high = float(betaincinv(failed + 1, samples - failed, 0.975))
    return Estimate(status, pf, math.sqrt((1 - pf) / failed), (low, high), verified=True)
