"""The checks of earlier surrogates, for as long as they may count towards the answer."""

import numpy as np

from kslib.estimation.estimate import Surrogate
from kslib.sampling.strata import Tally
from kslib.verification.evidence import surprising_level
from kslib.verification.noise_check import NoiseCheck

_SAME_PF = 1.6  # a factor
_BEYOND_REACH = 0.02  # of pf
_FAILURES = 200


class Forerunners:
    """A check is dropped for what its surrogate predicted, not for its result, which would bias the rest."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._checks: list[tuple[Tally, Surrogate, float, float]] = []

    def add(self, check: NoiseCheck) -> None:
        frozen = check.frozen
        self._checks.append(
            (check.tally(), frozen.surrogate, check.expected_pf, surprising_level(frozen, self._rng))
        )

    def beside(self, check: NoiseCheck) -> tuple[Tally, ...]:
        """Those that were aimed where the failures are now predicted. The others are unbiased only in theory."""
        failures, expected = check.frozen.typical_failures(_FAILURES, self._rng), check.expected_pf
        return tuple(
            tally
            for tally, surrogate, pf, reach in self._checks
            if 1 / _SAME_PF < pf / expected < _SAME_PF and np.mean(surrogate(failures) > reach) <= _BEYOND_REACH
        )
