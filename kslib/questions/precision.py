"""How far each question of a joint check is refined."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from kslib.questions.party import Party
from kslib.verification.joint import Seat
from kslib.verification.trial import FEWEST_CALLS
from kslib.verification.verifier import CALLS_TIMES_COV

MINOR_COV = 2.0
"""Times `target_cov`, for a check that does not govern and whose verdict is clear."""
_ROUGH_COV = 0.25
_NEARLY_GOVERNING = 0.07  # in β
_CLEARANCE = 2.5  # standard errors
_MORE_CALLS = 8
_WORTH_A_NEW_FIT = 1.5  # times the calls that a faultless surrogate would need

Seats = Mapping[Seat, Party]


@dataclass(frozen=True)
class Precision:
    finest: float = 1.0
    """Times `target_cov`: how far a check goes on while its interval holds the limit, and its pf meets it."""

    def needs(self, seat: Seat, party: Party, seats: Seats) -> float:
        """The worth, in calls of its own, that the seat is expected to need."""
        if not seat.drawn:
            return math.inf
        task, verdict, needed = party.task, seat.verdict, seat.needs(self._allowed(seat, party, seats))
        if needed > seat.check.worth or task.required_pf is None:
            return needed
        (low, high), limit = verdict.interval, task.required_pf
        finest = task.target_cov * (self.finest if verdict.pf < limit else 1.0)
        in_doubt = low <= limit < high or (task.stop_early and not task.decides((low, high)))
        return seat.check.worth + _MORE_CALLS if in_doubt and verdict.cov > finest else needed

    def is_poor(self, seat: Seat, needed: float, seats: Seats) -> bool:
        if not seat.drawn:
            return False
        faultless = max(CALLS_TIMES_COV / self._allowed(seat, seats[seat], seats), FEWEST_CALLS)
        return needed - seat.check.worth > _WORTH_A_NEW_FIT * faultless

    def _allowed(self, seat: Seat, party: Party, seats: Seats) -> float:
        """The CoV at which it is expected to end."""
        task, account = party.task, party.question.account
        siblings = {other: each for other, each in seats.items() if each.question.account is account}
        leading = max(_urgency(other, each) for other, each in siblings.items())
        urgency = _urgency(seat, party)
        governs = urgency[0] == leading[0] and urgency[1] + _NEARLY_GOVERNING >= leading[1]
        coarsest = task.target_cov * (1.0 if governs else MINOR_COV)
        coarsest = max(coarsest, _ROUGH_COV) if task.stop_early or party.level else coarsest
        clear = abs(math.log(_pf(seat, party) / task.required_pf)) / _CLEARANCE if task.required_pf else math.inf
        return float(np.clip(clear, task.target_cov, coarsest))


def _pf(seat: Seat, party: Party) -> float:
    pf = seat.verdict.pf if seat.drawn and seat.check.worth >= FEWEST_CALLS else party.frozen.pf
    return float(np.clip(pf, 1e-300, 1 - 1e-12))


def _urgency(seat: Seat, party: Party) -> tuple[bool, float]:
    """As the governing check is chosen: those with a requirement first, by what β lacks of it."""
    limit = party.task.required_pf
    if party.level:  # its pf is that of the bound
        return True, -math.inf
    return limit is not None, float(ndtri(_pf(seat, party)) - ndtri(limit or 0.5))
