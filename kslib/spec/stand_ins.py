"""The `model:` sections that run nothing here: a person's calls, and stored surrogates."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from kslib.options import Section
from kslib.spec.variables import InputName


def _is_true(manual: bool) -> bool:
    if not manual:
        raise ValueError("must be true; for any other model, leave it out")
    return manual


class ManualModel(Section):
    """A solver or an experiment that someone runs by hand, at the points that `reliab run` writes down."""

    manual: Annotated[bool, AfterValidator(_is_true)]
    """True; leave the key out for any other model."""
    outputs: tuple[InputName, ...] = Field(min_length=1, max_length=1000)
    """The name of each number that a run gives."""
    inputs: tuple[InputName, ...] | None = Field(None, min_length=1)
    """The inputs that it reads. Omitted: all, so that a change to any constant makes it another model."""

    @model_validator(mode="after")
    def _names_differ(self) -> Self:
        if len({name.lower() for name in self.outputs}) < len(self.outputs):
            raise ValueError("two outputs have the same name; rename one")
        return self


class SurrogateModel(Section):
    """Stored surrogates as responses, which the limit state can use like inputs."""

    surrogate: dict[InputName, Annotated[str, Field(min_length=1)]] = Field(min_length=1, max_length=1000)
    """Each response's name, and the folder in which `reliab fit` stored it."""

    @property
    def outputs(self) -> tuple[str, ...]:
        return tuple(self.surrogate)
