"""The one loop of active learning.

It is Algorithm 5.1 of Ehre, Papaioannou, Sudret and Straub, "Sequential active learning of low-dimensional model
representations for reliability analysis", whose lines the comments give. It is also steps 1 to 4 in Section 2.3 of
Marelli and Sudret, "Adaptive designs and sparse polynomial chaos expansions for structural reliability analysis".
"""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from kslib.arrays import Array
from kslib.estimation.design import ExperimentalDesign
from kslib.estimation.estimate import Points, Status

S = TypeVar("S")
C = TypeVar("C")


@dataclass(frozen=True)
class Learned(Generic[S, C]):
    """How the loop ended, and its last surrogate and candidates."""

    status: Status
    surrogate: S
    candidates: C
    steps: int


@dataclass(frozen=True)
class ActiveLearning(Generic[S, C]):
    fit: Callable[[Points], S]
    sample: Callable[[S], C]
    criterion: Callable[[S, C], bool]
    select: Callable[[S, C], Array]
    """The next points (k, d) for the true model. With none, the loop gives up."""

    def run(
        self, design: ExperimentalDesign, max_steps: int = sys.maxsize, max_added: int = sys.maxsize
    ) -> Learned[S, C]:
        limit, steps = len(design) + max_added, 0
        while True:
            surrogate = self.fit(design.usable())  # line 5
            candidates = self.sample(surrogate)
            if self.criterion(surrogate, candidates):  # lines 6 and 7
                return Learned("converged", surrogate, candidates, steps)
            room = min(design.remaining, limit - len(design)) if steps < max_steps else 0
            if room == 0 or len(points := self.select(surrogate, candidates)) == 0:  # lines 8 to 11, and 14
                return Learned(
                    "not_converged" if design.remaining else "budget_exhausted", surrogate, candidates, steps
                )
            design.evaluate(points[:room])  # lines 12 and 13
            steps += 1
