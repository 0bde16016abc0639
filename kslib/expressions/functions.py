"""What a formula can call. A scalar is a float or has shape (n, 1), and a vector has shape (n, size)."""

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
import scipy

Operation = Callable[..., Any]

CONSTANTS = {"pi": np.pi, "π": np.pi}  # no `e`, which would pass in silence for a mistyped `E`


def _as_number(test: Operation) -> Operation:
    """1 or 0, but NaN for a NaN, which must reach `on_error` and not pass as false."""
    return lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, test(a, b))


def _special(name: str) -> Operation:
    """Looked up at the call, since scipy.special is slow to import."""
    return lambda x: getattr(scipy.special, name)(x)


def _where(condition: Any, if_true: Any, if_false: Any) -> Any:
    return np.where(np.isnan(condition), np.nan, np.where(condition != 0, if_true, if_false))


OPERATORS: dict[str, Operation] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "%": np.mod,
    "<": _as_number(np.less),
    "<=": _as_number(np.less_equal),
    ">": _as_number(np.greater),
    ">=": _as_number(np.greater_equal),
    "==": _as_number(np.equal),
    "!=": _as_number(np.not_equal),
    "&": _as_number(np.logical_and),
    "|": _as_number(np.logical_or),
}

_AS_IN_NUMPY = (
    "abs sign sqrt cbrt exp expm1 log log2 log10 log1p floor ceil round degrees radians "
    "sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh arcsin arccos arctan arcsinh arccosh arctanh"
)

ELEMENTWISE: dict[str, tuple[int, Operation]] = {
    **{name: (1, getattr(np, name)) for name in _AS_IN_NUMPY.split()},
    **{name: (1, _special(name)) for name in ("erf", "erfc", "gamma")},
    **{name: (2, getattr(np, name)) for name in ("atan2", "arctan2", "hypot", "minimum", "maximum")},
    "ln": (1, np.log),
    "negation": (1, np.negative),
    "pow": (2, np.power),
    "clip": (3, np.clip),
    "where": (3, _where),
}
"""Each function's number of arguments, and the function."""


def _over_elements(reduction: Operation) -> Operation:
    return lambda vector: reduction(np.atleast_2d(vector), axis=1, keepdims=True)


def _extreme(pairwise: np.ufunc) -> Operation:
    of_vector = _over_elements(pairwise.reduce)
    return lambda *values: of_vector(values[0]) if len(values) == 1 else reduce(pairwise, values)


REDUCTIONS: dict[str, Operation] = {
    "sum": _over_elements(np.sum),
    "prod": _over_elements(np.prod),
    "mean": _over_elements(np.mean),
    "norm": _over_elements(np.linalg.norm),
    "min": _extreme(np.minimum),
    "max": _extreme(np.maximum),
}
"""From one vector to a scalar. With several arguments, `min` and `max` work element by element."""
