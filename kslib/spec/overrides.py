"""`--method`, `--set` and `--seed`, applied to a spec before it is validated."""

import re
from collections.abc import Collection, Iterable
from contextlib import suppress
from typing import Any

from kslib.spec.document import Document
from kslib.spec.method import method_name
from kslib.spec.models import Spec
from kslib.spec.origin import COMMAND_LINE, Fault, Faults, Place
from kslib.spelling import look_alike

_QUANTILE = re.compile(r"inputs\.([^.]+)\.quantiles\.(\d*\.?\d+(?:[eE]-\d+)?)")


def apply_overrides(
    data: dict[str, Any], settings: Iterable[str], method: str | None, seed: int | None
) -> tuple[dict[str, Any], list[Place]]:
    """A changed copy of the data, and the places that changed. Raises Faults."""
    inputs = data["inputs"] if isinstance(data.get("inputs"), dict) else {}
    changes = [_parse_setting(with_section(setting, inputs)) for setting in settings]
    for (head, *_), _ in changes:
        if head not in Spec.model_fields and (twin := look_alike(str(head), map(str, inputs))):
            raise Faults(Fault((head,), f"the spec has no such input; did you mean `{twin}`?", COMMAND_LINE))
    if method is not None and not _same_method(data.get("method"), method):
        changes.insert(0, (("method",), method))
    if seed is not None:
        changes.append((("seed",), seed))
    for place, value in changes:
        data = _with_value(data, place, 0, value)
    return data, [place for place, _ in changes]


def with_section(setting: str, inputs: Collection[str]) -> str:
    """`inputs.` may be left out before an input's name, unless that is a key of the spec too."""
    head = re.split(r"[.\[=]", setting)[0].strip()
    return f"inputs.{setting.strip()}" if head in inputs and head not in Spec.model_fields else setting


def _same_method(section: Any, name: str) -> bool:
    with suppress(ValueError):
        return isinstance(section, dict) and method_name(str(section.get("name", "auto"))) == method_name(name)
    return False


def _same_number(one: Any, other: Any) -> bool:
    with suppress(ValueError):
        return float(str(one)) == float(other)
    return False


def _parse_setting(setting: str) -> tuple[Place, Any]:
    path, equals, text = setting.partition("=")
    keys = re.sub(r"\[(\d+)\]", r".\1", path.strip()).split(".")
    if level := _QUANTILE.fullmatch(path.strip()):  # its point parts no keys
        keys = ["inputs", level[1], "quantiles", level[2]]
    if not equals or not all(keys) or len(keys) > 20:
        raise Faults(Fault((), f"`{setting}` must have the form a.b=VALUE", COMMAND_LINE))
    if keys[:2] == ["design", "vary"] and len(keys) > 3 and not keys[3].isdecimal():  # as in X1.mean
        keys[2:4] = [".".join(keys[2:4])]
    place = tuple(int(key) if key.isdecimal() and len(key) < 10 else key for key in keys)
    if place[-1] in ("expression", "description", "regex", "minimize") and text != "null":
        return place, text
    try:
        document = Document(text, place)
        if document.faults:
            raise Faults(*document.faults)
    except Faults as found:
        raise Faults(*(Fault(place, fault.message, COMMAND_LINE) for fault in found.faults)) from None
    return place, document.data


def _with_value(section: Any, place: Place, depth: int, value: Any) -> Any:
    """Copies each section on the way, since an alias may share it with another. None removes the key."""
    if depth == len(place):
        return value
    key = place[depth]
    if isinstance(section, list) and isinstance(key, int) and key < len(section):
        return [*section[:key], _with_value(section[key], place, depth + 1, value), *section[key + 1 :]]
    if isinstance(section, str) and place[:depth] in (("method",), ("surrogate",)):
        section = {"name": section}
    if not isinstance(section, dict | None):
        raise Faults(Fault(place[:depth], f"has no entry `{key}` to set", COMMAND_LINE))
    changed = dict(section or {})
    if depth == 3 and place[2] == "quantiles":
        key = next((stated for stated in changed if _same_number(stated, key)), key)
        changed = {str(stated): entry for stated, entry in changed.items()}
        key = str(key)
    if value is None and depth == len(place) - 1 and key in changed:
        del changed[key]
    else:
        changed[str(key)] = _with_value(changed.get(str(key)), place, depth + 1, value)
    return changed
