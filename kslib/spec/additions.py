"""An override that adds a name which nothing reads: a slip that would leave the design as it was."""

import unicodedata
from collections.abc import Iterator, Mapping
from typing import Any

from kslib.spec.models import Spec
from kslib.spec.origin import COMMAND_LINE, Fault
from kslib.spec.usage import find_usage, takes_a_matrix
from kslib.spelling import did_you_mean, look_alike


def find_idle_additions(spec: Spec, before: Mapping[str, Any], after: Mapping[str, Any]) -> Iterator[Fault]:
    """`before` and `after` are the spec's data without and with the overrides."""
    inputs, outputs = _added(before, after, "inputs"), _added(before, after, "model", "outputs")
    if not inputs and not outputs:
        return
    usage, known = find_usage(spec), _names(before, ("inputs",))
    # A model may be given a random input without naming it, so there only a look-alike is a sure slip.
    unnamed = takes_a_matrix(spec)
    for name in inputs:
        twin = look_alike(name, known) in spec.inputs
        if usage.surely_omits(name) or (twin and (unnamed or name not in usage.names)):
            reason = "nothing reads it" if usage.surely_omits(name) else "nothing is seen to read it"
            message = f"the spec has no such input, and {reason}{did_you_mean(name, known)}"
            yield Fault(("inputs", name), message, COMMAND_LINE)
    for name in outputs:  # a further output is worth storing even if unread, unless it was meant to replace one
        hint = did_you_mean(name, _names(before, ("model", "outputs")))
        if name not in usage.names and hint.endswith("?"):
            message = f"the spec has no such output, and nothing reads it{hint}"
            yield Fault(("model", "outputs", name), message, COMMAND_LINE)


def blame_misspelt_inputs(faults: list[Fault], before: Mapping[str, Any], after: Mapping[str, Any]) -> list[Fault]:
    """`inputs.Q.mean=16` for `q` makes an input with no distribution, which is not what its author must mend."""
    known = _names(before, ("inputs",))
    for name in _added(before, after, "inputs"):
        if isinstance(entry := after["inputs"].get(name), Mapping) and "distribution" not in entry:
            slip = Fault(("inputs", name), f"the spec has no such input{did_you_mean(name, known)}", COMMAND_LINE)
            faults = [slip, *(fault for fault in faults if fault.place[:2] != slip.place)]
    return faults


def _added(before: Mapping[str, Any], after: Mapping[str, Any], *section: str) -> list[str]:
    old = set(_names(before, section))
    return [name for name in _names(after, section) if name not in old]


def _names(data: Any, section: tuple[str, ...]) -> list[str]:
    for key in section:
        data = data.get(key) if isinstance(data, Mapping) else None
    return [unicodedata.normalize("NFKC", str(name)) for name in data] if isinstance(data, Mapping) else []
