"""The base of every section of a spec."""

from typing import Any, ClassVar, Literal

from pydantic import BaseModel, ConfigDict, model_validator


class Section(BaseModel):
    """Frozen, and strict about unknown keys. A field's docstring is its description in the JSON Schema."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


class WithPreset(Section):
    preset: Literal["paper"] | None = None
    """`paper` runs the printed algorithm with the paper's settings. Options beside it still apply."""

    PAPER: ClassVar[dict[str, Any]] = {}
    """The options that the preset sets."""

    @property
    def as_printed(self) -> bool:
        return self.preset == "paper"

    @model_validator(mode="before")
    @classmethod
    def _apply_preset(cls, options: Any) -> Any:
        if isinstance(options, dict) and str(options.get("preset")).lower() == "paper":
            return (
                cls.PAPER
                | {key: value for key, value in options.items() if value is not None}
                | {"preset": "paper"}
            )
        return options
