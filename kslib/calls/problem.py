"""Everything between a point u and its value of g."""

from collections.abc import Callable
from dataclasses import dataclass

from kslib.calls.systems import System
from kslib.inputs.space import InputSpace
from kslib.models.formulas import Formulas
from kslib.models.model import Model
from kslib.models.outputs import Lengths, element_names


@dataclass(frozen=True)
class Problem:
    inputs: InputSpace
    model: Model
    """What a call pays for: the spec's `model` where there is one, and otherwise the limit state."""
    limit_state: Model | None = None
    """What judges a model's responses. It is no part of the ledger, so it can be edited at no cost in calls."""
    system: System | None = None
    black_box: bool = False
    """Whether a method is to see g alone, and nothing of the responses or components behind it."""
    check_responses: Callable[[Lengths], None] = lambda lengths: None
    """Raises SpecError unless the limit state fits the responses that a first call has given."""

    @property
    def reads(self) -> tuple[str, ...]:
        """The random inputs that the outputs of `model` can depend on, in the spec's order."""
        names = self.model.reads
        return tuple(name for name in self.inputs.random if names is None or name in names)

    @property
    def paid_constants(self) -> list[str]:
        """Those whose change would take new calls. A formula can be evaluated again for nothing."""
        model = self.model
        return (
            list(self.inputs.constants_among(model.reads))
            if model.reads_constants and model.kind != "formula"
            else []
        )

    @property
    def free_constants(self) -> list[str]:
        """The numbers that only the limit state reads, so that a call can be judged again with other values."""
        judge = self.limit_state or self.model
        if judge.gives_verdicts or not (self.limit_state or isinstance(judge, Formulas)):
            return []
        read, paid = self.inputs.constants_among(judge.reads), set(self.paid_constants)
        return [name for name, value in read.items() if isinstance(value, float) and name not in paid]


def physical_columns(inputs: InputSpace) -> list[str]:
    """The numbers of a point: `R` for a scalar, and `P[0]` for one of a vector's or a field's."""
    return [column for name, entry in inputs.random.items() for column in element_names(name, entry.size)]
