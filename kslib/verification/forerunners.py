"""The checks of earlier surrogates, for as long as they may count towards the answer."""

from collections.abc import Sequence

import numpy as np

from kslib.estimation.estimate import Forerunner
from kslib.sampling.strata import Tally
from kslib.verification.check import Check
from kslib.verification.evidence import surprising_level

_SAME_PF = 1.6  # a factor
_BEYOND_REACH = 0.02  # of pf
_FAILURES = 200


def as_forerunner(check: Check, rng: np.random.Generator) -> Forerunner:
    return Forerunner(check.tally(), check.frozen.surrogate, check.expected_pf, surprising_level(check.frozen, rng))


def counting_beside(check: Check, forerunners: Sequence[Forerunner], rng: np.random.Generator) -> tuple[Tally, ...]:
    """Those that were aimed where the failures are now predicted. The others are unbiased only in theory.

    A check is dropped for what its surrogate predicted, not for its result, which would bias the rest.
    """
    failures, expected = check.frozen.typical_failures(_FAILURES, rng), check.expected_pf
    return tuple(
        earlier.tally
        for earlier in forerunners
        if 1 / _SAME_PF < earlier.pf / expected < _SAME_PF
        and np.mean(earlier.surrogate(failures) > earlier.reach) <= _BEYOND_REACH
    )
