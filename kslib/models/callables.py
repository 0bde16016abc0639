"""A function that is given as an object, as from a notebook. It runs in this process, with what it closes over."""

import inspect
import secrets
import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Self

from kslib.models.model import Move

LABEL_START = "<callable "
"""How a result's spec shows that one was given."""

ONE_AT_A_TIME = threading.RLock()
"""Held by a worker's thread around a call, since nothing says that a callable is thread-safe."""


@dataclass(frozen=True)
class GivenFunction:
    """Stands in for a `Source`."""

    function: Callable[..., Any]

    @property
    def target(self) -> str:
        inner = self.function
        while isinstance(inner, partial):
            inner = inner.func
        return f"{LABEL_START}{str(getattr(inner, '__name__', type(inner).__name__)).strip('<>')}>"

    @property
    def digest(self) -> str:
        """Never the same twice: a global or a closure may have changed, and no ledger may answer for it then."""
        return secrets.token_hex(16)

    @property
    def files(self) -> tuple[Path, ...]:
        return ()

    def moved(self, move: Move) -> Self:
        return self

    def load(self) -> Callable[..., Any]:
        return self.function


def signature_of(function: Callable[..., Any]) -> inspect.Signature | None:
    """None for a compiled function that shows none."""
    try:
        return inspect.signature(function)
    except (ValueError, TypeError):
        return None


def keywords_of(signature: inspect.Signature | None) -> frozenset[str] | None:
    """The names that a function takes; None where it may take any."""
    if signature is None or any(item.kind is item.VAR_KEYWORD for item in signature.parameters.values()):
        return None
    return frozenset(name for name, item in signature.parameters.items() if item.kind is not item.VAR_POSITIONAL)
