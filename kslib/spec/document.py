"""YAML as people type it, read into dicts and lists with the line of every value.

PyYAML only parses. Its YAML 1.1 constructors would read `1e5` as text, `no` as False and `010` as 8, keep the
last of two equal keys, and expand aliases without limit. Here a scalar is a number, None or text, and the
spec's models turn text such as `false` into what each key needs.
"""

import re
from collections.abc import Iterator
from typing import Any

import yaml

from kslib.files.text import plain, plain_spaces
from kslib.spec.origin import Fault, Faults, Place
from kslib.spec.syntax_errors import describe_syntax_error

MAX_DEPTH = 20
MAX_VALUES = 1_500_000

_TEXT_SECTIONS = ("name", "description", "limit_state", "checks", "model")
"""Here `007` and `1.10` stay as they were typed."""
_INTEGER = re.compile(r"[-+]?[0-9]{1,60}(_[0-9]{3})*")
_FLOAT = re.compile(r"[-+]?([0-9]+(_[0-9]{3})*\.?[0-9]*|\.[0-9]+)([eEdD][-+]?[0-9]+)?|[-+]?\.(?i:inf|nan)")
_QUOTED = re.compile(r"[“”„‘’«](.*)[“”‘’»]")
_TAGS = tuple(f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "null", "map", "seq"))


class Document:
    """Raises Faults if the text cannot be read at all, and keeps in `faults` those that it can read past."""

    def __init__(self, text: str, place: Place = ()) -> None:
        self.lines: dict[Place, int] = {}
        self.faults: list[Fault] = []
        self.data: Any = None
        self._text = plain_spaces(text)
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._count = 0
        try:
            self._events: Iterator[Any] = yaml.parse(self._text, getattr(yaml, "CBaseLoader", yaml.BaseLoader))
            for event in self._events:
                if isinstance(event, yaml.NodeEvent) and (data := self._value(event, place)) is not None:
                    if self.data is not None:
                        raise _fatal(event, "a second document starts here; a file holds one spec")
                    self.data = data
        except yaml.YAMLError as error:
            raise Faults(*describe_syntax_error(error, self._text)) from None

    def _value(self, event: Any, place: Place) -> Any:
        first = self._count
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise _fatal(event, f"*{event.anchor} needs a complete value marked &{event.anchor} above it")
            value, size = self._anchors[event.anchor or ""]
            self._tally(size, event)
            return value
        self._tally(1, event)
        if len(place) > MAX_DEPTH:
            raise _fatal(event, f"the spec is nested deeper than the limit of {MAX_DEPTH}")
        if event.tag is not None and event.tag not in _TAGS:
            raise _fatal(event, "a spec has no tags; put quotes around a value that starts with !")
        if isinstance(event, yaml.ScalarEvent):
            value = event.value if event.style or event.tag == _TAGS[0] else _scalar(event.value, place)
        else:
            value = self._mapping(place) if isinstance(event, yaml.MappingStartEvent) else self._list(place)
        if event.anchor is not None:
            self._anchors[event.anchor] = value, self._count - first
        return value

    def _tally(self, size: int, event: Any) -> None:
        self._count += size
        if self._count > MAX_VALUES:
            raise _fatal(event, f"with its aliases expanded, the spec passes the limit of {MAX_VALUES:,} values")

    def _list(self, place: Place) -> list[Any]:
        items: list[Any] = []
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            inner = (*place, len(items))
            self.lines[inner] = _line(event)
            items.append(self._value(event, inner))
        return items

    def _mapping(self, place: Place) -> dict[str, Any]:
        entries: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        previous = None
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise _fatal(event, "a key must be a name; put quotes around a placeholder, as in '{{E}}'")
            key, line = event.value, _line(event)
            inner = (*place, key)
            if key in entries:
                message = f"duplicate key, first given on line {self.lines[inner]}; keep one"
                self.faults.append(Fault(inner, message, line))
            self.lines[inner] = line
            value = self._value(next(self._events), inner)
            if key == "<<":
                merged = _merge(value, event) | merged
            elif value is None and previous is not None and (fault := _split_value(place, previous, key, entries)):
                self.faults.append(fault._replace(line=line))
            else:
                entries[key], previous = value, key
        return merged | entries if merged else entries


def _scalar(text: str, place: Place) -> Any:
    if text in ("", "~", "null", "Null", "NULL"):
        return None
    if not text.isascii() and (quoted := _QUOTED.fullmatch(text)):
        text = quoted[1]
    if place and place[0] in _TEXT_SECTIONS:
        return text
    number = plain(text)
    if _INTEGER.fullmatch(number) and len(number) < 100:
        return int(number)
    if _FLOAT.fullmatch(number):
        return float(re.sub(r"\.(?=inf|nan)", "", number.lower().replace("d", "e")))
    return text


def _split_value(place: Place, previous: str, key: str, entries: dict[str, Any]) -> Fault | None:
    """Between braces a comma ends a value, and the rest becomes a key with none: {mean: 1,5}."""
    before = entries[previous]
    if isinstance(before, int | float) and key[:1].isdecimal():
        message = f"`{before},{key}` has a decimal comma or a thousands separator; write 1.5 or 1500"
        return Fault((*place, previous), message)
    if isinstance(before, str) and before.count("(") > before.count(")"):
        return Fault((*place, previous), "between braces a comma ends the value; put quotes around it")
    return None


def _merge(value: Any, event: Any) -> dict[str, Any]:
    sources = value if isinstance(value, list) else [value]
    if not all(isinstance(source, dict) for source in sources):
        raise _fatal(event, "`<<` takes the alias of a section, as in `<<: *steel`")
    return {key: entry for source in reversed(sources) for key, entry in source.items()}


def _line(event: Any) -> int:
    return event.start_mark.line + 1


def _fatal(event: Any, message: str) -> Faults:
    return Faults(Fault((), message, _line(event)))
