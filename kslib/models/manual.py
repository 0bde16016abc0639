"""A solver or an experiment that someone runs by hand."""

from dataclasses import dataclass
from typing import Literal

from kslib.errors import SpecError
from kslib.models.model import Model, Outputs, Values
from kslib.processes.site import Site


@dataclass(frozen=True)
class Manual(Model):
    outputs: tuple[str, ...]
    stated: frozenset[str] | None
    """The inputs that it reads, where the spec says so."""
    names: frozenset[str]
    """All inputs."""

    @property
    def kind(self) -> Literal["manual"]:
        return "manual"

    @property
    def definition(self) -> str:
        return repr(("manual", sorted(self.outputs)))

    @property
    def reads(self) -> frozenset[str]:
        return self.names if self.stated is None else self.stated

    @property
    def output_noun(self) -> Literal["response"]:
        return "response"

    def __call__(self, values: Values, site: Site) -> Outputs:
        raise SpecError("a manual model cannot be called from here: `reliab run` writes down its points for you")
