"""A Python model as the evaluator gets it: run in a host, whatever it costs and however many workers there are.

No call is made in this process, not even of a model that has proved cheap. It may yet crash or hang further out
in the tail, and a result must not depend on where a call ran.
"""

import time
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal, Self

from kslib.models.file_states import FileStates
from kslib.models.host import Timeout, ask, files_used, loaded, stream
from kslib.models.imports import Source
from kslib.models.model import Attempt, CallFailed, Footprint, Model, Move, Outputs, Span, Values, count_points
from kslib.models.python import PythonModel
from kslib.processes.launch import GRACE_SECONDS
from kslib.processes.site import Site


def _of_function(name: str) -> Any:
    """A property that does not depend on where the function runs."""
    return property(lambda model: getattr(model.function, name))


@dataclass(frozen=True)
class Isolated(Model):
    function: PythonModel
    timeout: float | None = None
    grace: float = GRACE_SECONDS

    definition = _of_function("definition")
    reads = _of_function("reads")
    reads_constants = _of_function("reads_constants")
    awaited = _of_function("awaited")
    gives_verdicts = _of_function("gives_verdicts")
    output_noun = _of_function("output_noun")
    advice = _of_function("advice")
    files = _of_function("files")

    @property
    def source(self) -> Source:
        assert isinstance(self.function.source, Source)
        return self.function.source

    @property
    def kind(self) -> Literal["vectorized", "pointwise"]:
        """A time-out is that of one point, so the points then go one by one."""
        return self.function.kind if self.timeout is None else "pointwise"

    @property
    def patience(self) -> str:
        return "" if self.timeout is None else f"timeout {self.timeout}"

    @property
    def footprint(self) -> Footprint:
        return self.source.footprint

    def files_used(self, site: Site) -> FileStates:
        return files_used(self.source, site)

    def moved(self, move: Move) -> Self:
        return replace(self, function=self.function.moved(move))

    def with_varying(self, constants: frozenset[str]) -> Self:
        return replace(self, function=self.function.with_varying(constants))

    def fitted_to(self, names: Sequence[str], optional: bool, more_to_come: bool = False) -> Self:
        """See `PythonModel.fitted_to`."""
        function = replace(self.function, source=(source := loaded(self.source, self.grace)))
        with closing(Site()) as site:
            fit = partial(function.fitted_to, names, optional, more_to_come)
            return replace(self, function=ask(source, site, fit, self.grace))

    def __call__(self, values: Values, site: Site) -> Outputs:
        ((result, _),) = self.attempts(values, [(0, count_points(values))], False, site)
        if isinstance(result, CallFailed):
            raise result
        return result

    def attempts(
        self, values: Values, spans: Sequence[Span], tolerant: bool, site: Site | None = None
    ) -> Iterator[Attempt]:
        assert site is not None
        key = "model.timeout" if self.function.returns == "responses" else "limit_state.timeout"
        timeout = None if self.timeout is None else Timeout(self.timeout, key)
        source, routine, start = self.source, self.function.attempts, time.perf_counter()
        try:
            for attempt in stream(
                source, site, routine, values, spans, tolerant, timeout=timeout, grace=self.grace
            ):
                yield attempt
                start = time.perf_counter()
        except CallFailed as death:
            yield death, time.perf_counter() - start
