"""The `surrogate` section of a spec, which `reliab fit` reads."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from kslib.options import Section

_EXPANSION_OPTIONS = {"max_degree", "q_norms", "max_interaction", "max_terms"}
_OWN_OPTIONS = {
    "pce": _EXPANSION_OPTIONS,
    "sse": _EXPANSION_OPTIONS | {"min_points", "split", "preset"},
    "pls-pce": {"max_degree"},
    "kriging": set(),
}


class SurrogateOptions(Section):
    """A surrogate of the limit state's value."""

    name: Literal["pce", "pls-pce", "sse", "kriging"]
    """The kind of surrogate."""
    samples: int | None = Field(None, ge=3, le=200_000)
    """Model calls to fit it to. Default: ten for each input, and at least 200."""
    validation_samples: int = Field(0, ge=0, le=1_000_000)
    """Further model calls, kept out of the fit, on which its error is measured."""
    max_degree: int | None = Field(None, ge=1, le=30)
    """The highest polynomial degree tried. Not for kriging."""
    q_norms: tuple[Annotated[float, Field(ge=0.1, le=1)], ...] | None = Field(None, min_length=1, max_length=10)
    """The q-norms tried (pce, sse): 1 admits every term up to the degree, less admits fewer interactions."""
    max_interaction: int | None = Field(None, ge=1, le=30)
    """The most inputs in one term (pce, sse)."""
    max_terms: int | None = Field(None, ge=10, le=50_000)
    """The most candidate terms of one degree (pce, sse). Past it, only the leading inputs interact."""
    min_points: int | None = Field(None, ge=3, le=200_000)
    """The fewest points in a box that gets an expansion of its own (sse)."""
    split: Literal["total", "first_order"] | None = None
    """The Sobol' index by whose largest a box is split (sse). Default: total."""
    preset: Literal["paper"] | None = None
    """`paper` fits the printed algorithm with the paper's settings (sse). Options beside it still apply."""

    @model_validator(mode="before")
    @classmethod
    def _accept_a_bare_name_in_any_case(cls, value: Any) -> Any:
        if isinstance(value, str):
            value = {"name": value}
        if isinstance(value, dict) and isinstance(value.get("name"), str):
            return {**value, "name": value["name"].lower()}
        return value

    @model_validator(mode="after")
    def _refuse_unused_options(self) -> Self:
        for option in sorted(_OWN_OPTIONS["sse"] - _OWN_OPTIONS[self.name]):
            if getattr(self, option) is not None:
                raise ValueError(f"{self.name} does not use `{option}`: remove it")
        return self
