"""Structural reliability analysis. The names in `__all__` are the whole public API.

import kslib
result = kslib.run("beam.yaml")
print(result.pf, result.interval)
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from kslib.errors import CallsPending, ModelError, ReliabError, SpecError, StorageError

if TYPE_CHECKING:
    from kslib.inputs.random_fields import expand_field
    from kslib.questions.result import Result
    from kslib.spec.loading import load_spec
    from kslib.spec.models import Spec
    from kslib.studies.api import design, run
    from kslib.studies.folders.observer import Observer

__version__ = "0.2.0"
__all__ = [
    "CallsPending",
    "ModelError",
    "Observer",
    "ReliabError",
    "Result",
    "Spec",
    "SpecError",
    "StorageError",
    "design",
    "expand_field",
    "load_spec",
    "run",
]

# Imported on first use, so that `reliab --help` loads neither NumPy nor pydantic.
_HOMES = {
    "Observer": "kslib.studies.folders.observer",
    "Result": "kslib.questions.result",
    "Spec": "kslib.spec.models",
    "design": "kslib.studies.api",
    "expand_field": "kslib.inputs.random_fields",
    "load_spec": "kslib.spec.loading",
    "run": "kslib.studies.api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'kslib' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
