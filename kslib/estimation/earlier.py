"""Calls of the same model that a question has not asked for: those of other questions, or a table's."""

from dataclasses import dataclass
from functools import cached_property

from kslib.arrays import Array, Indices, Mask
from kslib.sampling.distances import lies_among
from kslib.structure.anatomy import Insight


@dataclass(frozen=True)
class Earlier:
    """In the order in which they became known, as points of this question's space with its G."""

    u: Array
    g: Array
    outputs: dict[str, Array]
    """The model's; NaN where a call lacks them."""
    may_probe: Mask
    """Those that can stand in for probes: not a table's rows, and none where no stored stage counts."""
    stages: tuple[tuple[Indices, Array], ...] = ()
    """The rows of each, and the probability that each row stands for under this question's distributions."""


@dataclass(frozen=True)
class Beside:
    """Earlier calls at other values of some constants that the model reads."""

    names: list[str]
    calls: Earlier
    """Their points have a coordinate for each such constant, and then those of u."""
    here: Array
    """Those coordinates for this question."""
    insight: Insight
    """Over both."""

    @cached_property
    def is_between(self) -> bool:
        """Whether the question's constants lie between those of stored stages. Otherwise the calls only teach."""
        return lies_among(self.here, self.calls.u[[rows[0] for rows, _ in self.calls.stages], : len(self.here)])


def most_learned(dimension: int) -> int:
    """The earlier calls that a surrogate is fitted to. More would cost time, and gain little."""
    return 400 + 3 * dimension
