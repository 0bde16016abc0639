"""A limit state that only says pass or fail, as a value of g."""

import numpy as np

from kslib.arrays import Array
from kslib.errors import ModelError


class NotAVerdict(ModelError):
    """A number other than 0 and 1 under `fails_if`. That is a mistake in the spec, and no failed call."""


def g_of_verdicts(verdicts: Array, fails_if: bool, source: str, label: str = "") -> Array:
    """-1 for failure and 1 otherwise. A NaN stays, as the failed call that it is."""
    if len(others := verdicts[(verdicts != 0) & (verdicts != 1) & ~np.isnan(verdicts)]):
        raise NotAVerdict(
            f"{source} returned {float(others[0])!r}{label}, but `fails_if` takes only true and false, or 1 and 0: "
            "if this is a margin that fails at or below 0, remove `fails_if`"
        )
    return 1 - 2 * verdicts if fails_if else 2 * verdicts - 1
