"""A limit state written as a Python function, as it is called inside its host."""

import inspect
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np

from kslib.arrays import Array
from kslib.errors import ModelError, SpecError
from kslib.models.imports import Source, describe_raised
from kslib.models.model import CallFailed, Model, Move, Outputs, Values, as_matrix, count_points
from kslib.processes.site import Site

_POINTWISE_ADVICE = "If the function takes one point at a time, set `vectorized: false`."
# How NumPy refuses to let an array stand for one number, as in `math.pow(x, 2)`.
_WANTED_A_NUMBER = re.compile(r"only (0-dimensional|length-1|size-1) arrays can be converted")


@dataclass(frozen=True)
class PythonModel(Model):
    source: Source
    vectorized: bool = True
    matrix: bool = False
    """Whether the function takes one array in place of keyword arguments."""
    system: bool = False
    """Whether it returns a dict of components."""
    unused: frozenset[str] = frozenset()
    """Names that only the solver needs, and the function does not take."""

    @property
    def kind(self) -> Literal["vectorized", "pointwise"]:
        return "vectorized" if self.vectorized else "pointwise"

    @property
    def definition(self) -> str:
        return repr((self.source.target.rpartition(":")[2], self.source.digest, self.vectorized, self.matrix))

    @property
    def advice(self) -> str:
        return _POINTWISE_ADVICE if self.vectorized else ""

    @property
    def files(self) -> tuple[Path, ...]:
        return self.source.files

    def moved(self, move: Move) -> Self:
        return replace(self, source=self.source.moved(move))

    def fitted_to(self, names: Sequence[str], optional: bool) -> Self:
        """Check that the function can be called with these names; if `optional`, it may take only some."""
        try:
            signature = inspect.signature(self.source.load())
        except ValueError:  # compiled, with no signature to check
            return self
        open_ended = any(item.kind is item.VAR_KEYWORD for item in signature.parameters.values())
        unused = frozenset(names) - set(signature.parameters) if optional and not open_ended else frozenset()
        passed = [name for name in names if name not in unused]
        try:
            signature.bind(None) if self.matrix else signature.bind(**dict.fromkeys(passed))
        except TypeError as error:
            listed = ", ".join(names[:12]) + (", ..." if len(names) > 12 else "")
            given = "one array" if self.matrix else f"one keyword argument an input ({listed})"
            takes_array = len(signature.parameters) == 1 and not self.matrix
            raise SpecError(
                f"{self.source.target}{signature} is called with {given}: {error}"
                + ("; if it takes one (n, d) array, add `arguments: matrix`" if takes_array else "")
            ) from None
        return self if self.matrix else replace(self, unused=unused)

    def __call__(self, values: Values, site: Site) -> Outputs:
        function, count = self.source.load(), count_points(values)
        try:
            with np.errstate(invalid="ignore"):  # a NaN is reported with its point, which says more
                result = self._apply(function, values)
        except (Exception, SystemExit) as error:
            message = f"{self.source.target} raised {describe_raised(error)}"
            if self.vectorized and count == 1 and type(error) is TypeError and _WANTED_A_NUMBER.search(str(error)):
                raise ModelError(f"{message}\nIt was given arrays. {_POINTWISE_ADVICE}") from None
            if isinstance(error, FileNotFoundError):
                message += "\nThe function runs in its spec's folder. On a cluster it has only the `files` listed."
            raise CallFailed(message) from None
        if isinstance(result, Mapping) != self.system:
            mend = "a `system` needs a dict of components" if self.system else "add `system` to the spec"
            raise ModelError(f"{self.source.target} returned {type(result).__name__}: {mend}")
        parts = result if self.system else {"g": result}
        return {str(name): self._checked(part, count) for name, part in parts.items()}

    def _apply(self, function: Callable[..., Any], values: Values) -> Any:
        """The function gets copies, which it is free to overwrite."""
        if self.matrix:
            return function(as_matrix(values) if self.vectorized else as_matrix(values)[0])
        arguments: dict[str, Any] = {}
        for name, value in values.items():
            if name in self.unused:
                continue
            if not isinstance(value, np.ndarray):
                arguments[name] = value
            elif self.vectorized:
                arguments[name] = value.copy()
            else:
                arguments[name] = float(value[0]) if value.ndim == 1 else value[0].copy()
        return function(**arguments)

    def _checked(self, result: Any, count: int) -> Array:
        try:
            array = np.asanyarray(result)
        except (ValueError, TypeError):
            array = np.asarray(None)
        if array.dtype.kind not in "fiu":
            what = "None" if result is None else f"{type(result).__name__} of type {array.dtype}"
            raise ModelError(f"{self.source.target} returned {what}; it must return real values of g")
        if array.shape not in ((count,), (count, 1)) and not (count == 1 and array.ndim == 0):
            wanted = f"shape ({count},)" if self.vectorized else "one number"
            pointwise = "; for a function of one point, set `vectorized: false`" if array.ndim == 0 else ""
            raise ModelError(f"{self.source.target} returned shape {array.shape}, not {wanted}{pointwise}")
        return np.asarray(np.ma.filled(array.astype(float), np.nan)).reshape(count)
