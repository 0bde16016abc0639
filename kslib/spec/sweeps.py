"""`--sweep a.b=V1,V2`: a setting, and the values that it takes in turn."""

import re
from collections.abc import Sequence

from kslib.errors import SpecError


def parse_sweeps(sweeps: Sequence[str]) -> dict[str, list[str]]:
    axes: dict[str, list[str]] = {}
    for sweep in sweeps:
        key, _, text = sweep.partition("=")
        key, values = key.strip(), _split_values(text)
        if not key or not all(values):
            raise SpecError(f"--sweep {sweep}: give a setting and its values, as in method.samples=500,1000")
        if len(values) == 1 and re.fullmatch(r"[-+\d.eE]+(:|\.\.)[-+\d.eE:]+", values[0]):
            raise SpecError(f"--sweep {sweep}: list the values with commas, as in {key}=1,2,3; it takes no range")
        if key in axes:
            raise SpecError(f"--sweep {key} is given twice; list all its values in one")
        axes[key] = values
    return axes


def _split_values(text: str) -> list[str]:
    """At the commas outside brackets, so that a value can be a list or a formula."""
    values, depth = [""], 0
    for character in text:
        depth += (character in "([{") - (character in ")]}")
        if character == "," and depth == 0:
            values.append("")
        else:
            values[-1] += character
    return [value.strip() for value in values]
