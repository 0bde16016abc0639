"""Parameters that are numbers, or arrays with a value for each point."""

import math
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np
import scipy

_FOR_ARRAYS = SimpleNamespace(
    log=np.log,
    log1p=np.log1p,
    expm1=np.expm1,
    sqrt=np.sqrt,
    gamma=lambda x: scipy.special.gamma(x),
    lgamma=lambda x: scipy.special.gammaln(x),
)


class OutOfRange(ValueError):
    def __init__(self, message: str, where: Any) -> None:
        super().__init__(message)
        self.where = where
        """For array parameters, the points at fault."""


def require(holds: Any, mend: str | Callable[[], str]) -> None:
    """A message that shows the numbers is made only where they are not arrays."""
    if not np.all(holds):
        raise OutOfRange(mend if isinstance(mend, str) else "" if np.ndim(holds) else mend(), np.logical_not(holds))


def maths(*values: Any) -> Any:
    """`math` for numbers: NumPy's last bits differ, and stored calls are found by the very same points."""
    return _FOR_ARRAYS if any(map(np.ndim, values)) else math
