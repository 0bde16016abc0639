"""Input decks with placeholders: `{{E}}`, `{{E:.6e}}`, `{{P[2]}}`, `{{P|commas}}`."""

import codecs
import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from kslib.errors import SpecError
from kslib.models.model import Values
from kslib.spelling import did_you_mean

_BRACED = re.compile(r"\{\{\s*(?P<name>[^\W\d]\w*)(?P<rest>[^{}\n]{0,80})\}\}")
_DETAILS = re.compile(r"(?:\[\s*(?P<index>-?\d+)\s*\])?\s*(?::(?P<format>[^|]*))?(?:\|\s*(?P<layout>\w+))?")
# CalculiX reads 20 characters of a number, and drops the rest in silence. One is kept for a sign, the deck's too.
LONGEST_NUMBER = 20
_SEPARATORS = {"spaces": " ", "commas": ", ", "lines": "\n", "numbered": "\n"}

Sizes = Mapping[str, int | None]
"""Each input's length; None for a scalar or a constant."""


def _default_format(number: float) -> str:
    """Every digit that matters, or as many as fit."""
    text, digits = repr(number), 17
    while len(text.removeprefix("-")) >= LONGEST_NUMBER:
        digits -= 1
        text = format(number, f".{digits}")
    return text


# The repr of these two classes is part of a model's fingerprint, so a change to it disowns stored ledgers.
@dataclass(frozen=True)
class _Placeholder:
    name: str
    index: int | None
    format: str
    layout: str

    def fill(self, values: Values, newline: str) -> str:
        value = values[self.name]
        numbers = np.ravel(value[0] if isinstance(value, np.ndarray) else np.array(value, dtype=float)).tolist()
        chosen = numbers if self.index is None else [numbers[self.index]]
        words = [format(number, self.format) if self.format else _default_format(number) for number in chosen]
        if self.layout == "numbered":
            words = [f"{position}, {word}" for position, word in enumerate(words, 1)]
        return _SEPARATORS[self.layout].replace("\n", newline).join(words)


@dataclass(frozen=True)
class Template:
    parts: tuple[str | _Placeholder, ...]
    newline: str = "\n"
    encoding: str = "utf-8"

    @property
    def names(self) -> set[str]:
        return {part.name for part in self.parts if isinstance(part, _Placeholder)}

    @property
    def unformatted(self) -> set[str]:
        """The inputs that are written in the default format."""
        return {part.name for part in self.parts if isinstance(part, _Placeholder) and not part.format}

    def text(self, values: Values) -> str:
        """The text for the one point in `values`."""
        return "".join(part if isinstance(part, str) else part.fill(values, self.newline) for part in self.parts)

    def content(self, values: Values) -> bytes:
        return self.text(values).encode(self.encoding)


def parse_deck(content: bytes, sizes: Sizes) -> Template:
    """Parse a file, in an encoding that gives every byte outside the placeholders back as it was."""
    encoding = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}.get(content[:2], "utf-8")
    try:
        return parse_template(content.decode(encoding), sizes, encoding)
    except UnicodeDecodeError:
        return parse_template(content.decode("latin-1"), sizes, "latin-1")


def parse_template(text: str, sizes: Sizes, encoding: str = "utf-8") -> Template:
    parts: list[str | _Placeholder] = []
    position = 0
    for match in _BRACED.finditer(text):
        details = _DETAILS.fullmatch(match["rest"].strip())
        if details is None and match["name"] not in sizes:
            continue  # the deck's own braces
        try:
            parts += [text[position : match.start()], _placeholder(match["name"], details, sizes)]
        except SpecError as error:
            line = text.count("\n", 0, match.start()) + 1
            raise SpecError(f"line {line}: {match[0]}: {error}") from None
        position = match.end()
    return Template((*parts, text[position:]), "\r\n" if "\r\n" in text else "\n", encoding)


def _placeholder(name: str, details: re.Match[str] | None, sizes: Sizes) -> _Placeholder:
    if name not in sizes:
        raise SpecError(f"there is no input `{name}`{did_you_mean(name, sizes)}")
    if details is None:
        raise SpecError("a placeholder is a name, then optionally [index], :format and |layout")
    size, index = sizes[name], int(details["index"]) if details["index"] else None
    if index is not None and size is None:
        raise SpecError(f"`{name}` is not a vector")
    if index is not None and size is not None and not -size <= index < size:
        raise SpecError(f"`{name}` has the indices 0 to {size - 1}")
    layout, number_format = details["layout"] or "spaces", (details["format"] or "").strip()
    if layout not in _SEPARATORS:
        raise SpecError(f"there is no layout `{layout}`{did_you_mean(layout, _SEPARATORS)}")
    try:
        if re.search(r"\d{3}", number_format):
            raise ValueError
        format(1.0, number_format)
    except ValueError:
        raise SpecError("the format must be one of Python's for a float, such as .6e, 12.4f or .0f") from None
    return _Placeholder(name, index, number_format, layout)
