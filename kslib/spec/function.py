"""A Python function in a spec: how it is named and called, and the `model:` section that is one."""

from typing import Annotated, Any, Literal, Self

from pydantic import (
    Field,
    PlainSerializer,
    PlainValidator,
    SerializationInfo,
    WithJsonSchema,
    model_validator,
)

from kslib.models.callables import LABEL_START, GivenFunction
from kslib.options import Section


def _read_target(target: Any) -> str | GivenFunction:
    if isinstance(target, GivenFunction):
        return target
    if callable(target):
        return GivenFunction(target)
    if not isinstance(target, str):
        raise ValueError("must be text that names a file or module and its function, as in model.py:g")
    if target.startswith(LABEL_START):  # from a result, whose report reads the spec again
        return target
    source, _, function = (part.strip() for part in target.rpartition(":"))
    if not source or not all(part.isidentifier() for part in function.split(".")):
        raise ValueError(f"{target!r} must name a file or module and its function, as in model.py:g")
    return f"{source}:{function}".replace("\\", "/")


def _write_target(target: str | GivenFunction, info: SerializationInfo) -> Any:
    if isinstance(target, str):
        return target
    return target.target if info.mode_is_json() else target.function


Target = Annotated[
    str | GivenFunction,
    PlainValidator(_read_target),
    PlainSerializer(_write_target),
    WithJsonSchema({"type": "string"}),
]
"""`file.py:function`, `package.module:function` or, in a dict, a callable."""


class FunctionKeys(Section):
    """What `model` and `limit_state` share."""

    python: Target | None = None
    """`file.py:function` or `package.module:function`. In a system it returns a dict of components, or (n, m)."""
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

    @model_validator(mode="after")
    def _fits_a_callable(self) -> Self:
        if isinstance(self.python, GivenFunction) and (self.timeout or self.grace is not None or self.files):
            raise ValueError(
                "a callable runs in this process, so `timeout`, `grace` and `files` cannot apply: "
                "remove them, or put the function in a file and name it as in model.py:g"
            )
        return self


class ModelFunction(FunctionKeys):
    """A Python function that gives responses, which the limit state can use like inputs."""

    python: Target
    """`file.py:function` or `package.module:function`. It returns a dict of arrays, (n,) or (n, m)."""
