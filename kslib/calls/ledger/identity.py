"""What makes a model the same one, so that its stored calls are true."""

import hashlib
from dataclasses import dataclass

from kslib.calls.problem import Problem
from kslib.inputs.space import Constant
from kslib.models.manual import Manual
from kslib.models.outputs import Lengths


@dataclass(frozen=True)
class Identity:
    """Calls are looked up by physical values, so neither distributions nor constants are part of it."""

    model: str
    reads: Lengths
    """The inputs on which its outputs can depend, random or not."""
    assumed: bool
    """Whether it is taken to read every input. Once the spec says which, that holds for those calls too."""

    @classmethod
    def of(cls, problem: Problem) -> "Identity":
        model, inputs = problem.model, problem.inputs
        names = (*problem.reads, *(inputs.constants_among(model.reads) if model.reads_constants else ()))
        order = problem.reads if model.reads is None else None
        assumed = isinstance(model, Manual) and model.stated is None
        return cls(digest(model.definition, order), {name: inputs.sizes[name] for name in names}, assumed)

    def fixed_in(self, problem: Problem) -> dict[str, Constant]:
        return problem.inputs.constants_among(self.reads)

    def has_read(self, reads: Lengths, assumed: bool) -> bool:
        """Whether calls that read those inputs are calls of this model."""
        return reads == self.reads or (assumed and not self.assumed and self.reads.items() <= reads.items())


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()
