"""The `method` section: a name, with that method's options beside it."""

from typing import Any, Self

from pydantic import ConfigDict, SerializationInfo, field_validator, model_serializer, model_validator

from kslib.methods.table import MODULES, load_method
from kslib.options import Section
from kslib.spelling import canonical

SYNONYMS = {
    "monte carlo": "mc",
    "crude monte carlo": "mc",
    "mcs": "mc",
    "subset simulation": "subset",
    "sus": "subset",
    "sequential importance sampling": "sis",
    "a-bpce": "apcb-mcs",
}


def method_name(spelling: str) -> str:
    """The table's name for any usual spelling. Raises ValueError, with a suggestion, if there is none."""
    return canonical(spelling, MODULES, SYNONYMS, "method")


class MethodChoice(Section):
    model_config = ConfigDict(extra="allow")

    name: str = "auto"

    @property
    def options(self) -> Section:
        """The method's own `Options`. Its module is imported no sooner than this."""
        return load_method(self.name).options.model_validate(self.model_extra)

    @model_validator(mode="before")
    @classmethod
    def _from_bare_name(cls, value: Any) -> Any:
        return {"name": value} if isinstance(value, str) else value

    @field_validator("name")
    @classmethod
    def _known(cls, name: str) -> str:
        return method_name(name)

    @model_validator(mode="after")
    def _valid_options(self) -> Self:
        if self.model_extra:
            _ = self.options
        return self

    @model_serializer
    def _with_defaults(self, info: SerializationInfo) -> dict[str, Any]:
        return {"name": self.name, **self.options.model_dump(mode=info.mode, by_alias=True)}
