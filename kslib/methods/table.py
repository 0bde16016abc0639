"""The one table from a method's name to its options, and to the module that holds its `solve(task, options)`."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any

from kslib.methods import options
from kslib.options import Section

if TYPE_CHECKING:
    from kslib.estimation.estimate import Estimate
    from kslib.estimation.task import Task

MODULES: dict[str, tuple[str, type[Section]]] = {
    "auto": ("auto", options.AutoOptions),
    "sis": ("sis", options.SisOptions),
    "ssis": ("ssis", options.SsisOptions),
    "assis": ("assis", options.AssisOptions),
    "apcb-mcs": ("apcb_mcs", options.ApcbMcsOptions),
    "ak-mcs": ("ak_mcs", options.AkMcsOptions),
    "sser": ("sser", options.SserOptions),
    "mc": ("mc", options.McOptions),
    "subset": ("subset", options.SubsetOptions),
    "form": ("form", options.FormOptions),
    "sorm": ("sorm", options.SormOptions),
}
LEARNERS = ("auto", "ssis", "assis", "apcb-mcs", "ak-mcs", "sser")
"""Those that can start from calls which they have not asked for."""


@dataclass(frozen=True)
class Method:
    options: type[Section]
    solve: Callable[["Task", Any], "Estimate"]


def load_method(name: str) -> Method:
    """Its module is imported only when it solves, so that checking a spec loads no SciPy."""
    module_name, section = MODULES[name]

    def solve(task: "Task", options: Any) -> "Estimate":
        return import_module(f"kslib.methods.{module_name}").solve(task, options)

    return Method(section, solve)
