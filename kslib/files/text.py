"""Text files as editors, shells and spreadsheets save them."""

import codecs
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from kslib.errors import SpecError

_BLOCK = 2**20
_LONGEST_LINE = 2**26
# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_SPACES = str.maketrans(
    dict.fromkeys("\u00a0\u2002\u2003\u2007\u2009\u200a\u202f\u3000", " ")
    | dict.fromkeys("\u00ad\u200b\u200e\u200f\u2060\ufeff", "")
)
_MINUS = re.compile("[\u2010\u2011\u2012\u2013\u2212\uff0d]")


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    """Reads the bytes that are not UTF-8. That needs no second pass, so a pipe can be read too."""
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("reliab.cp1252", _as_windows_1252)


def read_text(path: Path | str, *, max_bytes: int = 2**30) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or Windows-1252, with a line feed for every line end."""
    blocks, size = [], 0
    for block in read_blocks(path):
        blocks.append(block)
        if (size := size + len(block)) > max_bytes:
            raise SpecError(f"{path}: the file is larger than the limit of {max_bytes // 2**20} MB")
    return "".join(blocks)


def read_blocks(path: Path | str) -> Iterator[str]:
    """The text of `read_text` in blocks, however large the file."""
    with _opened(path) as stream:
        while block := stream.read(_BLOCK):
            yield _checked(block, path)


class SavedLines:
    """A file's lines with their own ends and marks, one at a time. `encode` gives their very bytes back."""

    def __init__(self, path: Path | str) -> None:
        self._path, self._encoding = path, "utf-8"

    def __iter__(self) -> Iterator[str]:
        with _opened(self._path, errors="surrogateescape", newline="") as stream:
            self._encoding = stream.encoding
            while line := stream.readline(_LONGEST_LINE):
                if len(line) == _LONGEST_LINE:
                    raise SpecError(
                        f"{self._path}: a line is longer than the limit of {_LONGEST_LINE:,} characters"
                    )
                yield line

    def encode(self, text: str) -> bytes:
        return text.encode(self._encoding, "surrogateescape")


def as_read(line: str, path: Path | str) -> str:
    """One of those lines, as `read_text` would give it."""
    if not line.isascii():
        line = line.encode("utf-8", "surrogateescape").decode("utf-8", "reliab.cp1252")
    return _checked(line.rstrip("\r\n"), path) + "\n"


@contextmanager
def _opened(
    path: Path | str, errors: str = "reliab.cp1252", newline: str | None = None
) -> Iterator[io.TextIOWrapper]:
    try:
        with open(path, "rb") as file:
            encoding = _encoding(file.peek(200)[:200])
            with io.TextIOWrapper(file, encoding, errors if encoding == "utf-8" else "strict", newline) as text:
                yield text
    except FileNotFoundError:
        raise SpecError(f"{path}: there is no such file") from None
    except OSError as error:
        raise SpecError(f"{path}: cannot be read: {error.strerror}") from None
    except UnicodeError:
        raise _not_text(path) from None


def _encoding(head: bytes) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # In UTF-16 without a mark, the high byte of every ASCII character is zero.
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def _checked(text: str, path: Path | str) -> str:
    """Without byte-order marks, which joined files have within them too, and without DOS's closing Ctrl-Z."""
    if "\0" in text:
        raise _not_text(path)
    return text.replace("\ufeff", "").removesuffix("\x1a")


def _not_text(path: Path | str) -> SpecError:
    return SpecError(f"{path}: this is not a text file in a known encoding; save it as UTF-8")


def plain_spaces(text: str) -> str:
    """With ordinary spaces for non-breaking and thin ones, and without invisible characters."""
    return text if text.isascii() else text.translate(_SPACES)


def plain(text: str) -> str:
    """Undo what a word processor or a PDF does to spaces and minus signs."""
    return text if text.isascii() else _MINUS.sub("-", plain_spaces(text))


def printable(text: str) -> str:
    """Spell out control characters, so that a user's text cannot steer the terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
