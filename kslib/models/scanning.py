"""Searching what a solver wrote, in bounded memory and whatever stray bytes it holds."""

import re
from collections import deque
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path
from typing import TypeVar

from kslib.errors import ModelError, SpecError
from kslib.files.text import read_blocks

_WINDOW_BLOCKS = 32  # of about a million characters each
_REACH = 2**22  # the longest match that is sure to be found across two windows

Found = TypeVar("Found")


def whole_text(file: Path) -> str:
    return _decoded(file, "".join)


def last_match(regex: str, file: Path) -> str | None:
    return use_matches(regex, file, lambda matches: next(iter(deque(matches, maxlen=1)), None))


def use_matches(regex: str, file: Path, use: Callable[[Iterator[str]], Found]) -> Found:
    """`use` gets the group of each match, or the whole of it where there is no group. It may be called twice."""
    pattern = re.compile(regex, re.MULTILINE)
    return _decoded(file, lambda blocks: use(_scan(pattern, blocks, file)))


def _scan(pattern: re.Pattern[str], blocks: Iterator[str], file: Path) -> Iterator[str]:
    start, group = 0, pattern.groups
    text = "".join(islice(blocks, _WINDOW_BLOCKS))
    while True:
        following = next(blocks, None)
        # A match that starts near a window's end may be cut short, so it is left to the next window.
        limit = len(text) + 1 if following is None else len(text) - _REACH
        last = None
        for match in pattern.finditer(text, start):
            if match.start() >= limit:
                break
            last = match
            yield match[group] or ""
        if last:
            start = last.end()
        if following is None:
            return
        if last and last.end() - last.start() >= _REACH:
            raise ModelError(
                f"{file.name} is too large for a match of '{pattern.pattern}' to span so much of it: "
                "match a few lines, or read it with `python`"
            )
        kept = max(limit - _REACH, 0)  # what `^` and a look-behind may need
        text, start = "".join([text[kept:], following, *islice(blocks, _WINDOW_BLOCKS)]), max(start, limit) - kept


def _decoded(file: Path, use: Callable[[Iterator[str]], Found]) -> Found:
    try:
        return use(read_blocks(file))
    except SpecError:
        with file.open(encoding="utf-8", errors="replace") as stream:
            return use(iter(lambda: stream.read(2**20), ""))
