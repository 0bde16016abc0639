"""Everything between a point u and its value of g."""

from dataclasses import dataclass

from kslib.evaluation.systems import System
from kslib.inputs.space import InputSpace
from kslib.models.model import Model


@dataclass(frozen=True)
class Problem:
    inputs: InputSpace
    model: Model
    """What a call pays for: the solver where there is one, and otherwise the limit state."""
    limit_state: Model | None = None
    """What judges a solver's outputs. It is not journalled, so it can be edited at no cost in calls."""
    system: System | None = None


def physical_columns(inputs: InputSpace) -> list[str]:
    """The numbers of a point: `R` for a scalar, and `P[0]` for one of a vector's or a field's."""
    sizes = {name: entry.size for name, entry in inputs.random.items()}
    return [name if size is None else f"{name}[{i}]" for name, size in sizes.items() for i in range(size or 1)]
