"""From a paid model's outputs to the limit state's: g alone, or a system's components."""

from itertools import pairwise

import numpy as np

from kslib.arrays import Array, Indices
from kslib.calls.calling import Fault, Outcome, call, call_spans
from kslib.calls.problem import Problem
from kslib.models.model import Outputs, Values, count_points, select
from kslib.models.outputs import Lengths, lengths_of, require_same
from kslib.processes.site import Site

_JUDGED_AT_ONCE = 1024


class Judge:
    """Raises where the outputs do not fit the limit state, or those of an earlier call."""

    def __init__(self, problem: Problem, site: Site, tolerant: bool) -> None:
        self._problem, self._site, self._tolerant = problem, site, tolerant
        self._responses: Lengths = {}
        self._components: Lengths = {}

    @property
    def lengths(self) -> Lengths:
        """Those of all outputs so far."""
        return self._components | self._responses

    def __call__(self, values: Values, outcome: Outcome, step: int) -> Outcome:
        """The faults are the model's and the limit state's. `step` is that in which the model was called."""
        if self._problem.limit_state is not None:
            outcome = self._apply_limit_state(values, outcome, step)
        if self._problem.system is None or not outcome.outputs:
            return outcome
        lengths = lengths_of(outcome.outputs)
        self._components = self._components or lengths
        require_same(self._components, lengths, "component")
        return Outcome(_in_order(outcome.outputs, self._components), outcome.faults)

    def _apply_limit_state(self, values: Values, outcome: Outcome, step: int) -> Outcome:
        count = count_points(values)
        rows = np.flatnonzero(outcome.answered(count))
        if not len(rows):
            return Outcome({}, outcome.faults)
        if not self._responses:
            self._problem.check_responses(lengths_of(outcome.outputs))
            self._responses = lengths_of(outcome.outputs)
        require_same(self._responses, lengths_of(outcome.outputs), "response")
        both = {**values, **_in_order(outcome.outputs, self._responses)}
        if len(rows) == count:
            return self._call(both, rows, step)
        judged = self._call(select(both, rows), rows, step)
        outputs = {name: np.full((count, *part.shape[1:]), np.nan) for name, part in judged.outputs.items()}
        for name, part in judged.outputs.items():
            outputs[name][rows] = part
        return Outcome(outputs, outcome.faults | {int(rows[row]): fault for row, fault in judged.faults.items()})

    def _call(self, values: Values, rows: Indices, step: int) -> Outcome:
        limit_state = self._problem.limit_state
        assert limit_state is not None
        if limit_state.kind != "vectorized":
            return call(limit_state, values, self._site, self._tolerant)
        # It keeps to the model's steps, since a piece's size depends on time and would change its rounding.
        starts = np.flatnonzero(np.diff(rows // step, prepend=-1)).tolist()
        return call_spans(limit_state, values, list(pairwise([*starts, len(rows)])), self._site, self._tolerant)


def _in_order(outputs: Outputs, lengths: Lengths) -> Outputs:
    return {name: outputs[name] for name in lengths}


def judge_apart(problem: Problem, site: Site, values: Values, outcome: Outcome) -> tuple[Array, dict[int, Fault]]:
    """g and the faults of calls that a question has not made."""
    judged, system = Judge(problem, site, tolerant=True)(values, outcome, _JUDGED_AT_ONCE), problem.system
    if not judged.outputs:
        return np.full(count_points(values), np.nan), judged.faults
    return np.array(system(judged.outputs)[0] if system else judged.outputs["g"]), judged.faults
