"""What holds a design where it is, in words."""

from typing import Any


def active_constraints(active: dict[str, Any]) -> list[str]:
    checks = ["the requirement" if name == "limit_state" else f"the check {name}" for name in active["checks"]]
    return [*checks, *active["conditions"], *(f"the {end} bound of {key}" for key, end in active["bounds"].items())]
