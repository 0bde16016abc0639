"""The `limit_state` section."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from kslib.options import Section

Formula = Annotated[str, Field(coerce_numbers_to_str=True)]
CutSet = Annotated[tuple[str, ...], Field(min_length=1)]
CutSets = Annotated[tuple[CutSet, ...], Field(min_length=1, max_length=10_000)]


def _check_system(system: Any) -> Any:
    if isinstance(system, str) and system.lower() in ("series", "parallel"):
        return system.lower()
    if isinstance(system, list | tuple) and all(isinstance(cut, list | tuple) and cut for cut in system):
        return system
    raise ValueError("write `series`, `parallel`, or a list of cut sets such as [[a, b], [c]]")


class LimitStateSpec(Section):
    """One of `python`, `expression`, `components` and `surrogate`. Failure is g <= 0."""

    python: str | None = None
    """`file.py:function` or `package.module:function`. In a system it returns a dict of components."""
    vectorized: bool = True
    """False calls the function one point at a time."""
    arguments: Literal["keywords", "matrix"] = "keywords"
    """One keyword argument an input, or one (n, d) array."""
    files: tuple[str, ...] = Field((), max_length=1000)
    """Data files that the function reads. They count as part of the model."""
    timeout: float | None = Field(None, gt=0, le=1e8)
    """Seconds after which a call of the function is ended, and has failed. It then gets one point at a time."""
    grace: float | None = Field(None, ge=0, le=3600)
    """Seconds between SIGTERM and SIGKILL for the function's processes, when they are ended. Omitted: 5."""
    expression: Formula | None = None
    """A formula of the inputs and the solver's outputs."""
    components: dict[str, Formula] | None = Field(None, min_length=1, max_length=1000)
    """The limit states of a system, each a formula, by name."""
    system: Annotated[Literal["series", "parallel"] | CutSets, BeforeValidator(_check_system)] | None = None
    """It fails with any component (series), with all (parallel), or with all of any listed cut set."""
    surrogate: str | None = None
    """A folder that `reliab fit` wrote."""

    @field_validator("python")
    @classmethod
    def _names_a_function(cls, target: str | None) -> str | None:
        if target is None:
            return None
        source, _, function = (part.strip() for part in target.rpartition(":"))
        if not source or not all(part.isidentifier() for part in function.split(".")):
            raise ValueError(f"{target!r} must name a file or module and its function, as in model.py:g")
        return f"{source}:{function}".replace("\\", "/")

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        given = [key for key in ("python", "expression", "components", "surrogate") if getattr(self, key)]
        if len(given) != 1:
            found = f", not {' and '.join(given)}" if given else ""
            raise ValueError(f"give one of `python`, `expression`, `components` and `surrogate`{found}")
        if not self.python and (not self.vectorized or self.arguments != "keywords" or self.files):
            raise ValueError("`vectorized`, `arguments` and `files` apply to `python` only")
        if not self.python and (self.timeout or self.grace is not None):
            raise ValueError("`timeout` and `grace` apply to `python` only; a solver's belong under `model`")
        if self.components and self.system is None:
            raise ValueError("`components` needs `system`: series, parallel, or a list of cut sets")
        if self.system is not None and not (self.components or self.python):
            raise ValueError("`system` needs `components`, or a `python` function that returns a dict of them")
        return self
