"""The names that a column's title stands for, and the rows of units and formats below the titles."""

import re

from kslib.files.numerals import is_number
from kslib.files.text import plain

_LONGEST = 300  # characters of a title that may have a unit
_BRACKETS = r"\s*\[(?!\d+\])[^\[\]]*\]|\s+\[1\]|\s*[(（](?!\d+\))(?:[^()（）]|\([^()]*\))*[)）]|\s*\{[^{}]*\}"
_UNIT = re.compile(rf"(?<=\S)(?=(?:{_BRACKETS})+$|(?: /|, | in )(?:[^,;|]|, )+$)")
_NO_UNIT = re.compile(r"^(?!1/)\d|\s\d+[.,]?\d|[<>~≈≤≥] ?\d|^(nan|inf|n/?a|#n/?\w|#.*[?#]|#?[\w/]+!)$")
_ONE_WORD = re.compile(r"[\w.+-]*(\[\d+\])?", re.ASCII)
_COUNTED = re.compile(r"(?!.*\d[.,]\d).*([^\W\d][ -]?\d|\d[ -]?[^\W\d])")
_FORMAT = re.compile(r"\d+[sdn]", re.IGNORECASE)


def titles_of(cells: list[str]) -> list[str]:
    titles = [re.sub(r"^#+\s*(?=[^#])", "", plain(cell).strip()) for cell in cells]
    while titles and not titles[-1]:
        titles.pop()
    return titles


def names_of(title: str) -> list[str]:
    """The title without what may be its unit, shortest first, and then whole. `P[2]` is an element.

    Units are written as in `fy [MPa]`, `fy (MPa)`, `fy {MPa}`, `fy / MPa`, `fy, MPa` and `fy in MPa`.
    """
    if len(title) > _LONGEST or "\t" in title:  # several cells, split at the wrong delimiter
        return [title]
    if _ONE_WORD.fullmatch(title):  # saves time among thousands
        return [title]
    title = single_spaced(title)
    return [*(title[: unit.start()] for unit in _UNIT.finditer(title)), title]


def without_unit(title: str) -> str:
    return names_of(title)[0]


def single_spaced(text: str) -> str:
    return " ".join(plain(text).split())


def holds_units(cells: list[str]) -> bool:
    """As the row below a header may: no cell holds a number, or stands for one that is missing."""
    return not any(_NO_UNIT.search(plain(cell).strip(" '=\"+-.,").lower()) for cell in cells)


def is_title_or_value(cell: str) -> bool:
    """Whether it could be either, as `Strength at 28 days` and `about 28 MPa` could."""
    return not holds_units([cell]) and _COUNTED.match(cell[:_LONGEST]) is not None


def holds_formats(cells: list[str]) -> bool:
    """As `5s 15s 10d` does, in the RDB files of the US Geological Survey."""
    formats = [title for title in titles_of(cells) if _FORMAT.fullmatch(title)]
    return 2 * len(formats) > sum(map(bool, cells)) and not any(map(is_number, cells))
