"""The first calls of a run, kept in memory for a question that follows it."""

import numpy as np

from kslib.arrays import Array, Indices
from kslib.calls.calling import Fault, Outcome
from kslib.calls.evaluator import Evaluator, gather
from kslib.models.model import Outputs, Values, as_matrix

_MOST_CALLS, _MOST_NUMBERS = 20_000, 20_000_000


class Transcript:
    """In the order of their numbers, whichever ended first."""

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator, self._most = evaluator, _MOST_CALLS
        self._pieces: list[tuple[Indices, Array, Outputs]] = []
        self._faults: dict[int, Fault] = {}
        evaluator.on_outcome = self._add

    def close(self) -> tuple[Array, Outcome]:
        """Their physical points, and what the model gave there."""
        self._evaluator.on_outcome = lambda numbers, values, outcome: None
        count = min(self._evaluator.calls, self._most)
        x, outputs = np.full((count, self._pieces[0][1].shape[1]), np.nan), dict[str, Array]()
        for numbers, points, given in self._pieces:
            kept = numbers < count
            x[numbers[kept]] = points[kept]
            gather(outputs, count, numbers[kept], {name: part[kept] for name, part in given.items()}, numbers[:0])
        return x, Outcome(outputs, {number: fault for number, fault in self._faults.items() if number < count})

    def _add(self, numbers: Indices, values: Values, outcome: Outcome) -> None:
        if numbers.min() < self._most:
            x, outputs = as_matrix(values), {name: np.array(part) for name, part in outcome.outputs.items()}
            self._most = min(self._most, _MOST_NUMBERS // sum(part[0].size for part in (x, *outputs.values())))
            self._pieces.append((numbers, x, outputs))
            self._faults |= {int(numbers[row]): fault for row, fault in outcome.faults.items()}
