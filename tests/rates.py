"""How a stochastic answer is judged: in units of its own error bar, or by a rate over seeds."""

import math

from scipy.stats import binom

FALSE_ALARMS = 1e-3


def errors_off(estimate, pf):
    """In standard errors of log pf, since an estimate's error is a factor."""
    return abs(math.log(estimate.pf / pf)) / estimate.cov


def holds(estimate, pf):
    return estimate.interval is not None and estimate.interval[0] <= pf <= estimate.interval[1]


def assert_rate(outcomes, rate):
    """As many are true as that rate gives in all but a thousandth of the sets of seeds."""
    outcomes = [bool(outcome) for outcome in outcomes]
    fewest = binom.ppf(FALSE_ALARMS, len(outcomes), rate)
    assert fewest > 0, f"{len(outcomes)} runs are too few to fail"
    assert sum(outcomes) >= fewest, f"{sum(outcomes)} of {len(outcomes)} is too few for a rate of {rate}"
