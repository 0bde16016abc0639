"""The one table from a method's name to its module, which holds `Options` and `solve(task, options)`."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from kslib.estimation.estimate import Estimate
from kslib.estimation.task import Task
from kslib.options import Section

MODULES = {
    "auto": "auto",
    "sis": "sis",
    "ssis": "ssis",
    "assis": "assis",
    "apcb-mcs": "apcb_mcs",
    "ak-mcs": "ak_mcs",
    "sser": "sser",
    "mc": "mc",
    "subset": "subset",
    "form": "form",
    "sorm": "sorm",
}


@dataclass(frozen=True)
class Method:
    options: type[Section]
    solve: Callable[[Task, Any], Estimate]


def load_method(name: str) -> Method:
    """Import one method only: the others' dependencies would slow every start."""
    module = import_module(f"kslib.methods.{MODULES[name]}")

    def solve(task: Task, options: Any) -> Estimate:
        if not task.errors_are_safe:
            return module.solve(task, options)
        from kslib.verification.failed_calls import solve_both_ways

        return solve_both_ways(task, lambda task: module.solve(task, options))

    return Method(module.Options, solve)
