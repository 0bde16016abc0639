"""A model or a limit state that is a Python function. It is called inside its host, unless it is a callable."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np

from kslib.errors import ModelError, SpecError, StorageError
from kslib.models.callables import GivenFunction, keywords_of, signature_of
from kslib.models.disk import NO_ROOM
from kslib.models.imports import Source, describe_raised
from kslib.models.model import CallFailed, Model, Move, Outputs, Values, as_matrix, count_points, runs_of
from kslib.models.outputs import lengths_of, require_same
from kslib.models.returned import Returned, Returns
from kslib.processes.site import Site
from kslib.spelling import did_you_mean

_POINTWISE_ADVICE = "If the function takes one point at a time, set `vectorized: false`."
# How NumPy refuses to let an array stand for one number, as in `math.pow(x, 2)`.
_WANTED_A_NUMBER = re.compile(r"only (0-dimensional|length-1|size-1) arrays can be converted")


@dataclass(frozen=True)
class PythonModel(Model):
    source: Source | GivenFunction
    vectorized: bool = True
    matrix: bool = False
    """Whether the function takes one array in place of keyword arguments."""
    returns: Returns = "g"
    fails_if: bool | None = None
    """Which value is failure, where it returns booleans."""
    takes: frozenset[str] | None = None
    """The only names that it is given; None for all."""
    awaited: tuple[str, ...] = ()
    """The arguments that it needs, and that only a model's responses can supply."""
    varying: frozenset[str] = frozenset()
    """Constants that differ from point to point. The function is still given each as one number."""
    inputs: frozenset[str] = frozenset()
    """The spec's. A design also varies parameters, under names that the function must not get."""

    @property
    def kind(self) -> Literal["vectorized", "pointwise"]:
        return "vectorized" if self.vectorized else "pointwise"

    @property
    def definition(self) -> str:
        # The ledger holds g, not the booleans, so its calls are of no use under the opposite `fails_if`.
        name, verdict = self.source.target.rpartition(":")[2], [self.fails_if] * self.gives_verdicts
        return repr((name, self.source.digest, self.vectorized, self.matrix, *verdict))

    @property
    def reads(self) -> frozenset[str] | None:
        return self.takes

    @property
    def reads_constants(self) -> bool:
        return not self.matrix

    @property
    def has_callable(self) -> bool:
        return isinstance(self.source, GivenFunction)

    @property
    def gives_verdicts(self) -> bool:
        return self.fails_if is not None

    @property
    def output_noun(self) -> Literal["component", "response"]:
        return "response" if self.returns == "responses" else "component"

    @property
    def advice(self) -> str:
        return _POINTWISE_ADVICE if self.vectorized else ""

    @property
    def files(self) -> tuple[Path, ...]:
        return self.source.files

    def moved(self, move: Move) -> Self:
        return replace(self, source=self.source.moved(move))

    def with_varying(self, constants: frozenset[str]) -> Self:
        return replace(self, varying=constants)

    def fitted_to(self, names: Sequence[str], optional: bool, more_to_come: bool = False) -> Self:
        """Check that the function can be called with these names; if `optional`, it may take only some."""
        fitted = replace(self, inputs=frozenset(names))
        if (signature := signature_of(self.source.load())) is None:
            return fitted
        takes = keywords_of(signature) if optional else None
        passed = [name for name in names if takes is None or name in takes]
        missing = [
            name
            for name, item in signature.parameters.items()
            if item.default is item.empty and item.kind not in (item.VAR_KEYWORD, item.VAR_POSITIONAL)
            if name not in passed
        ]
        awaited = tuple(missing) if more_to_come else ()
        try:
            signature.bind(None) if self.matrix else signature.bind(**dict.fromkeys([*passed, *awaited]))
        except TypeError as error:
            listed = ", ".join(names[:12]) + (", ..." if len(names) > 12 else "")
            given = "one array" if self.matrix else f"one keyword argument an input ({listed})"
            mend = did_you_mean(missing[0], names) if missing and not self.matrix else ""
            mend *= mend.endswith("?")
            if len(signature.parameters) == 1 and not self.matrix:
                mend = "; if it takes one (n, d) array, add `arguments: matrix`" + mend
            raise SpecError(f"{self.source.target}{signature} is called with {given}: {error}{mend}") from None
        return fitted if self.matrix else replace(fitted, takes=takes, awaited=awaited)

    def __call__(self, values: Values, site: Site) -> Outputs:
        parts = [self._call(part) for part in runs_of(values, self.varying)]
        for part in parts[1:]:
            require_same(lengths_of(parts[0]), lengths_of(part), self.output_noun)
        return (
            {name: np.concatenate([part[name] for part in parts]) for name in parts[0]} if parts[1:] else parts[0]
        )

    def _call(self, values: Values) -> Outputs:
        function, count = self.source.load(), count_points(values)
        try:
            with np.errstate(invalid="ignore"):  # a NaN is reported with its point, which says more
                result = self._apply(function, values)
        except (Exception, SystemExit) as error:
            message = f"{self.source.target} raised {describe_raised(error)}"
            if isinstance(error, OSError) and error.errno in NO_ROOM:  # which says nothing of the structure
                raise StorageError(f"{message}\nMake room, and run the same command again.") from None
            if self.vectorized and count == 1 and type(error) is TypeError and _WANTED_A_NUMBER.search(str(error)):
                raise ModelError(f"{message}\nIt was given arrays. {_POINTWISE_ADVICE}") from None
            if isinstance(error, FileNotFoundError) and not self.has_callable:
                message += "\nThe function runs in its spec's folder. On a cluster it has only the `files` listed."
            raise CallFailed(message) from None
        return Returned(self.source.target, count, self.vectorized, self.fails_if).outputs(result, self.returns)

    def _apply(self, function: Callable[..., Any], values: Values) -> Any:
        """The function gets copies, which it is free to overwrite."""
        if self.matrix:
            return function(as_matrix(values) if self.vectorized else as_matrix(values)[0])
        arguments: dict[str, Any] = {}
        for name, value in values.items():
            if (self.takes is not None and name not in self.takes) or name in self.varying - self.inputs:
                continue
            if not isinstance(value, np.ndarray):
                arguments[name] = np.array(value) if isinstance(value, list) else value
            elif self.vectorized:
                arguments[name] = value.copy()
            else:
                arguments[name] = float(value[0]) if value.ndim == 1 else value[0].copy()
        return function(**arguments)
