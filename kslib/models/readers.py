"""Reading a number or a vector out of what a solver wrote."""

import json
import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from kslib.arrays import Array
from kslib.errors import ModelError
from kslib.files.text import plain
from kslib.models.callables import ONE_AT_A_TIME, GivenFunction
from kslib.models.host import ask
from kslib.models.imports import Source, describe_raised
from kslib.models.model import CallFailed
from kslib.models.outputs import MOST_NUMBERS, require_few_enough
from kslib.models.scanning import last_match, use_matches, whole_text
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
    source: Source | GivenFunction | None = None
    all_matches: bool = False

    @property
    def definition(self) -> str:
        function = self.source and (self.source.target, self.source.digest)
        return repr((self.file, self.regex, self.json_key, function, *["all"] * self.all_matches))

    def __call__(self, directory: Path, site: Site) -> float | Array:
        file = directory / self.file
        if not file.is_file():
            raise CallFailed(f"the solver wrote no file {self.file}")
        if isinstance(self.source, GivenFunction):
            with ONE_AT_A_TIME:
                return _call_reader(self.source, file)
        if self.source is not None:
            return ask(self.source, site, partial(_call_reader, self.source, file))
        if self.regex is not None:
            return self._match(self.regex, file)
        if file.stat().st_size > _MOST_JSON_BYTES:
            raise ModelError(f"{self._place} passes the limit of 256 MB for `json`: use `regex` or `python`")
        return _as_numbers(self._look_up(self.json_key or "", whole_text(file)), f"`{self.json_key}`")

    def _match(self, regex: str, file: Path) -> float | Array:
        if self.all_matches:
            if len(vector := use_matches(regex, file, partial(_as_vector, what=f"what '{regex}' matches"))):
                return vector
        elif (found := last_match(regex, file)) is not None:
            return _as_number(found)
        raise CallFailed(f"nothing in {self._place} matches '{regex}'")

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


def _as_number(found: Any) -> float:
    value = float(found) if isinstance(found, bool) else parse_number(str(found))
    if not math.isfinite(value):
        raise CallFailed(f"{found} is too large a number")
    return value


def _as_vector(items: Iterable[Any], what: str) -> Array:
    vector = np.fromiter(map(_as_number, islice(items, MOST_NUMBERS + 1)), float)
    require_few_enough(len(vector), what)
    return vector


def _as_numbers(found: Any, what: str) -> float | Array:
    if not isinstance(found, list):
        return _as_number(found)
    if not found:
        raise CallFailed(f"{what} is an empty list")
    return _as_vector(found, what)


def _call_reader(source: Source | GivenFunction, file: Path) -> float | Array:
    function = source.load()
    try:
        found = function(file)
        if isinstance(found, np.ndarray) and found.size == 1:  # as `float` takes it
            found = found.flat[0]
        if isinstance(found, list | tuple | Iterator) or np.ndim(found):
            found = list(map(_text_or_float, islice(found, MOST_NUMBERS + 1)))
        else:
            found = _text_or_float(found)
    except (Exception, SystemExit) as error:
        raise CallFailed(f"{source.target} gave no number: {describe_raised(error)}") from None
    return _as_numbers(found, f"what {source.target} returns")


def _text_or_float(found: Any) -> str | float:
    return str(found) if isinstance(found, str) else float(found)
