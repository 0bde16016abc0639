"""Excel workbooks, turned into the lines of a CSV file so that one reader serves both."""

import os
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from io import BytesIO
from pathlib import Path
from typing import Any

from kslib.errors import SpecError
from kslib.files.headers import stated_mark
from kslib.files.numerals import is_ambiguous

_ZIP, _OLD_OR_LOCKED = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MOST_BYTES = 2**28  # unpacked


def is_workbook(path: Path | str) -> bool:
    """By its first bytes, whatever it is called. A pipe is left unread."""
    with suppress(OSError):
        if os.path.isfile(path):
            with open(path, "rb") as file:
                return file.read(4) in (_ZIP, _OLD_OR_LOCKED)
    return False


def read_sheets(path: Path | str, decimal: str | None) -> list[Iterator[str]]:
    """For each visible sheet, a line for each row. A formula gives the value that was last saved with it."""
    from openpyxl import load_workbook

    with _reading(path):
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MOST_BYTES:
                raise SpecError(f"{path} unpacks to more than the limit of {_MOST_BYTES >> 20} MB: save it as CSV")
        book = load_workbook(BytesIO(Path(path).read_bytes()), read_only=True, data_only=True)
    return [_lines(sheet, path, decimal) for sheet in book.worksheets if sheet.sheet_state == "visible"]


def _lines(sheet: Any, path: Path | str, decimal: str | None) -> Iterator[str]:
    sheet.reset_dimensions()  # some programs state too small a size
    rows = sheet.iter_rows(values_only=True)
    while True:
        with _reading(path):
            row = next(rows, None)
        if row is None:
            return
        line = ",".join(_cell(value, decimal or ".") for value in row) + "\n"
        decimal = decimal or stated_mark([line])
        yield line


def _cell(value: object, decimal: str) -> str:
    text = "" if value is None else " ".join(str(value).splitlines())
    if isinstance(value, float):  # a number is never in doubt, whatever the cells of text are like
        text = text.replace(".", decimal) + "0" * is_ambiguous(text)
    return '"' + text.replace('"', '""') + '"' if "," in text or '"' in text else text


@contextmanager
def _reading(path: Path | str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions that the library drops
            yield
    except (SpecError, MemoryError):
        raise
    except Exception:  # the library has no error of its own for a damaged file
        raise SpecError(
            f"{path}: this workbook is damaged, has a password or is of another kind; save it as .xlsx or as CSV"
        ) from None
