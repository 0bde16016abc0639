"""The `limit_state` section."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from kslib.spec.function import FunctionKeys

Formula = Annotated[str, Field(coerce_numbers_to_str=True)]
CutSet = Annotated[tuple[str, ...], Field(min_length=1)]
CutSets = Annotated[tuple[CutSet, ...], Field(min_length=1, max_length=10_000)]


def _check_system(system: Any) -> Any:
    if isinstance(system, str) and system.lower() in ("series", "parallel"):
        return system.lower()
    if isinstance(system, list | tuple) and all(isinstance(cut, list | tuple) and cut for cut in system):
        return system
    raise ValueError("write `series`, `parallel`, or a list of cut sets such as [[a, b], [c]]")


class LimitStateSpec(FunctionKeys):
    """One of `python`, `expression`, `components` and `surrogate`. Failure is g <= 0."""

    expression: Formula | None = None
    """A formula of the inputs and the model's responses."""
    components: dict[str, Formula] | None = Field(None, min_length=1, max_length=1000)
    """The limit states of a system, each a formula, by name. A vector fails with any of its elements."""
    system: Annotated[Literal["series", "parallel"] | CutSets, BeforeValidator(_check_system)] | None = None
    """It fails with any component (series), with all (parallel), or with all of any listed cut set."""
    surrogate: str | None = None
    """A folder that `reliab fit` wrote."""
    fails_if: bool | None = None
    """Which value is failure, for a limit state that gives true or false, or 1 or 0, in place of a margin."""
    black_box: bool = False
    """True hides all structure, so that `auto` sees one number a call. Named methods always do."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        given = [key for key in ("python", "expression", "components", "surrogate") if getattr(self, key)]
        if len(given) != 1:
            found = f", not {' and '.join(given)}" if given else ""
            raise ValueError(f"give one of `python`, `expression`, `components` and `surrogate`{found}")
        if not self.python and (not self.vectorized or self.arguments != "keywords" or self.files):
            raise ValueError("`vectorized`, `arguments` and `files` apply to `python` only")
        if not self.python and (self.timeout or self.grace is not None):
            raise ValueError("`timeout` and `grace` apply to `python` only; a model's belong under `model`")
        if self.surrogate and self.fails_if is not None:
            raise ValueError("a stored surrogate gives a margin, never true or false: remove `fails_if`")
        if self.components and self.system is None:
            raise ValueError("`components` needs `system`: series, parallel, or a list of cut sets")
        if self.system is not None and not (self.components or self.python):
            raise ValueError("`system` needs `components`, or a `python` function that returns them")
        return self
