"""The `model:` section of a spec: an external solver, and how to read its outputs."""

import re
from pathlib import PurePosixPath
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from kslib.options import Section
from kslib.spec.function import Target


def _inside_call_directory(name: str) -> str:
    path = PurePosixPath(name)
    if not path.parts or path.is_absolute() or ".." in path.parts or "\0" in name:
        raise ValueError(f"{name!r} must name a file inside the call's own directory, such as 'beam.dat'")
    return name


CallFile = Annotated[str, AfterValidator(_inside_call_directory)]


class Output(Section):
    """A number or a vector that the solver produces, read by exactly one of `regex`, `json` and `python`."""

    file: CallFile | None = None
    """The file to read, in the call's directory. Omitted: standard output."""
    regex: str | None = Field(None, min_length=1, max_length=10_000)
    """A regular expression whose one group is the number. Of several matches the last counts."""
    all_matches: bool = Field(False, alias="all")
    """True takes every match of `regex`, as a vector."""
    json_key: str | None = Field(None, alias="json", min_length=1)
    """The path to the number or the list in a JSON document, such as `nodes.3.u`."""
    python: Target | None = None
    """`reader.py:function`, which is given the file's path and returns the number or a list."""

    @field_validator("regex")
    @classmethod
    def _has_one_group(cls, regex: str | None) -> str | None:
        try:
            groups = 1 if regex is None else re.compile(regex).groups
        except (re.error, RecursionError, OverflowError) as error:
            raise ValueError(f"not a regular expression: {error}") from None
        if groups > 1:
            raise ValueError("put one group (...) around the number, and write any other as (?:...)")
        return regex

    @model_validator(mode="after")
    def _has_one_reader(self) -> Self:
        if [self.regex, self.json_key, self.python].count(None) != 2:
            raise ValueError("give exactly one of regex, json and python")
        if self.all_matches and self.regex is None:
            raise ValueError("`all` applies to `regex` only; `json` and `python` may give a list without it")
        return self


class Solver(Section):
    """A program that runs once a point, in a fresh directory. Its outputs can be used like inputs."""

    command: tuple[str, ...] = Field(min_length=1)
    """The program and its arguments, which may hold placeholders. No shell reads them."""
    templates: dict[CallFile, str] = Field(default_factory=dict)
    """Each file to write, and its template, with placeholders such as {{E}}, {{E:.6e}} and {{P[2]}}."""
    copied: tuple[str, ...] = Field((), alias="copy")
    """Files and folders that are copied unchanged into each call's directory."""
    outputs: dict[str, Output] = Field(min_length=1)
    """The numbers and vectors to read, by name."""
    timeout: float | None = Field(None, gt=0, le=1e8)
    """Seconds after which a call is ended, and has failed."""
    grace: float | None = Field(None, ge=0, le=3600)
    """Seconds between SIGTERM and SIGKILL, for a solver that is ended to return its licence. Omitted: 5."""
    finished: str | None = Field(None, min_length=1, max_length=10_000)
    """A text that a finished run prints. A call without it has failed."""
    finished_in: CallFile | None = None
    """The file that holds that text. Omitted: standard output."""
    retries: int = Field(0, ge=0, le=100)
    """How often a failed call is tried again before `on_error` applies."""

    @field_validator("command", mode="before")
    @classmethod
    def _is_argument_list(cls, command: Any) -> Any:
        if isinstance(command, str):
            raise ValueError(f"no shell reads the command, so list its words: [{', '.join(command.split())}]")
        if not isinstance(command, list | tuple):
            return command
        if any(isinstance(word, bool | dict) for word in command):
            raise ValueError("put quotes around an argument such as 'true' or '{{E}}'")
        return [str(word) if isinstance(word, int | float) else word for word in command]

    @model_validator(mode="after")
    def _names_the_text(self) -> Self:
        if self.finished_in and not self.finished:
            raise ValueError("`finished_in` needs `finished`, the text to look for there")
        return self
