"""An answer of which only a bound is verified. Its own pf and β are the surrogate's, and are not shown."""

from collections.abc import Mapping
from typing import Any

from kslib.questions.result import reliability_index


def least_beta(answer: Mapping[str, Any]) -> float | None:
    """None unless the answer is such a bound."""
    interval = answer["interval"]
    is_bound = (
        interval and interval[0] == 0 and answer["pf"] is not None and not (answer["pf"] and answer.get("cov"))
    )
    return reliability_index(interval[1]) if is_bound else None
