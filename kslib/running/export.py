"""A journal's calls as a table."""

import math
from collections.abc import Iterator
from pathlib import Path

from kslib.errors import StorageError
from kslib.evaluation.journal import JOURNAL_FILE, read_journal


def call_rows(place: Path, everything: bool) -> Iterator[list[str | float | None]]:
    """A header, and a row for each call that has a value of g or, with `everything`, for each call."""
    path = place if place.is_file() else place / JOURNAL_FILE
    if not path.is_file():
        raise StorageError(f"{place} holds no {JOURNAL_FILE}: name a folder that `reliab run` wrote")
    contents = read_journal(path)
    calls = [call for call in contents.calls.values() if everything or math.isfinite(call.g)]
    if not calls:
        raise StorageError(f"{path} holds no calls with a value; a fast model's are not all stored")
    outputs = list(dict.fromkeys(name for call in calls for name in call.outputs if name != "g"))
    # Gravity is a likelier input than any other name that we might choose.
    last = "limit_state" if "g" in contents.columns else "g"
    yield [*contents.columns, *outputs, last, *["error"] * everything]
    for call in calls:
        numbers = [*call.x.tolist(), *(call.outputs.get(name, math.nan) for name in outputs), call.g]
        error = call.fault or call.rejection
        yield [*(None if math.isnan(number) else number for number in numbers), *[error] * everything]
