"""Reading one number out of what a solver wrote."""

import json
import math
import re
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from kslib.errors import ModelError
from kslib.files.text import plain
from kslib.models.host import ask
from kslib.models.imports import Source, describe_raised
from kslib.models.model import CallFailed
from kslib.models.scanning import last_match, whole_text
from kslib.processes.site import Site

STANDARD_OUTPUT = "reliab.stdout"
_MOST_JSON_BYTES = 2**28

# Fortran writes D or Q for E, and drops the letter when the exponent has three digits.
_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))(?:[EDQ]([+-]?\d+)|([+-]\d{2,4}))?", re.IGNORECASE)


def parse_number(text: str) -> float:
    match = _NUMBER.fullmatch(plain(text).strip())
    if match is None or (match[3] and "." not in match[1]):
        raise CallFailed(f"{text[:60]!r} is not a number")
    return float(f"{match[1]}e{match[2] or match[3] or 0}")


@dataclass(frozen=True)
class Reader:
    """One of `regex`, `json_key` and `source` is set."""

    file: str
    regex: str | None = None
    json_key: str | None = None
    source: Source | None = None

    @property
    def definition(self) -> str:
        function = self.source and (self.source.target, self.source.digest)
        return repr((self.file, self.regex, self.json_key, function))

    def __call__(self, directory: Path, site: Site) -> float:
        file = directory / self.file
        if not file.is_file():
            raise CallFailed(f"the solver wrote no file {self.file}")
        if self.source is not None:
            found = ask(self.source, site, partial(_call_reader, self.source, file))
        elif self.regex is not None:
            if (found := last_match(self.regex, file)) is None:
                raise CallFailed(f"nothing in {self._place} matches '{self.regex}'")
        elif file.stat().st_size > _MOST_JSON_BYTES:
            raise ModelError(f"{self._place} passes the limit of 256 MB for `json`: use `regex` or `python`")
        else:
            found = self._look_up(self.json_key or "", whole_text(file))
        value = parse_number(str(found))
        if not math.isfinite(value):
            raise CallFailed(f"{found} is too large a number")
        return value

    @property
    def _place(self) -> str:
        return "standard output" if self.file == STANDARD_OUTPUT else self.file

    def _look_up(self, key: str, text: str) -> Any:
        try:
            found = json.loads(text)
        except (ValueError, RecursionError) as error:
            raise CallFailed(f"{self._place} is not JSON: {error}") from None
        try:
            for part in [key] if isinstance(found, dict) and key in found else key.split("."):
                found = found[int(part) if isinstance(found, list) else part]
        except (LookupError, TypeError, ValueError):
            raise CallFailed(f"{self._place} has no key `{key}`") from None
        return found


def _call_reader(source: Source, file: Path) -> Any:
    function = source.load()
    try:
        found = function(file)
        return str(found) if isinstance(found, str) else float(found)
    except (Exception, SystemExit) as error:
        raise CallFailed(f"{source.target} gave no number: {describe_raised(error)}") from None
