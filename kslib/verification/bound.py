"""A bound on a pf that is too small to be worth finding: the probability of G <= level, for a level above zero."""

from dataclasses import replace

import numpy as np

from kslib.arrays import Array
from kslib.estimation.estimate import Estimate, Surrogate
from kslib.estimation.relay import Relay
from kslib.estimation.task import LimitState
from kslib.sampling.integration import integrate

BOUNDED_SHARE = 1 / 30
"""Of the limit: the probability below that level."""


class Lowered(Relay):
    """G less the level."""

    def __init__(self, g: LimitState, level: float) -> None:
        super().__init__(g)
        self.level = level

    def __call__(self, u: Array) -> Array:
        return super().__call__(u) - self.level


def lowered(surrogate: Surrogate, level: float) -> Surrogate:
    return replace(surrogate, predict=lambda z: surrogate.predict(z) - level) if level else surrogate


def as_bound(estimate: Estimate, surrogate: Surrogate, rng: np.random.Generator) -> Estimate:
    """From the estimate for the lowered G. The pf within the bound is that of the `surrogate` of G itself."""
    if estimate.interval is None or estimate.failures is None:
        return replace(estimate, pf=None, cov=None, failures=None, surrogate=surrogate, checks=None, design=None)
    own = integrate(surrogate.predict, estimate.failures.u.shape[1], rng, target_cov=1.0, regions=surrogate.regions)
    warning = "Only the bound on pf is verified, since it is far within the limit. The value is the surrogate's."
    return replace(
        estimate,
        pf=min(own.pf, estimate.interval[1]),
        cov=None,
        interval=(0.0, estimate.interval[1]),
        warnings=(*estimate.warnings, *[warning] * (own.pf > 0)),
        failures=None,
        refit=None,
        surrogate=surrogate,
        checks=None,
        design=None,
    )
