"""A formula's failure domain as a union of cut sets, each the intersection of smooth margins that are at most zero.

A switch is opened by putting each of its branches in its place. If the formula is then the least of the results at
some sample points, it fails with any of them; if the largest, with all. That needs no algebra of signs. A switch
for which neither holds stays in its margin, which is then kinked but still right.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from kslib.arrays import Array
from kslib.expressions.conditions import margin_of
from kslib.expressions.expression import evaluate
from kslib.expressions.syntax import Call, Node, Subscript
from kslib.expressions.trees import elementwise_parts, is_comparison, is_reduction, is_switch, substituted

_MOST_FAMILIES = 256
_MOST_OPENINGS = 2000


@dataclass(frozen=True)
class Family:
    """One cut set, or one for each element where some of its `margins` are vectors."""

    margins: tuple[Node, ...]
    joint: tuple[Node, ...] = ()
    """Vectors, all of whose elements are margins of each of the cut sets."""


def find_cut_sets(formula: Node, scope: Mapping[str, Any]) -> list[Family]:
    """`scope` holds the names' values at the sample points, as `evaluate` takes them."""
    return _Opener(scope).failing(formula)


class _Opener:
    def __init__(self, scope: Mapping[str, Any]) -> None:
        self._scope, self._openings = scope, 0

    def failing(self, formula: Node) -> list[Family]:
        if np.ndim(value := evaluate(formula, self._scope)) == 0:
            return [Family(())] if value <= 0 else []
        for switch in filter(is_switch, elementwise_parts(formula)):
            self._openings += 1
            if self._openings > _MOST_OPENINGS:
                break
            families = self._open(formula, switch, value)
            if families is not None and len(families) <= _MOST_FAMILIES:
                return families
        return [Family((formula,))]

    def _open(self, formula: Node, switch: Node, value: Array) -> list[Family] | None:
        if is_comparison(switch):
            return self._cases(formula, switch, switch, 1.0, 0.0)
        assert isinstance(switch, Call)
        if switch.function == "where":
            return self._cases(formula, switch, *switch.arguments)
        branches = _branches(switch)
        if is_reduction(switch) and value.shape[1] > 1:  # a family runs over one vector, so this one is spelt out
            length = np.shape(evaluate(branches[0], self._scope))[-1:]
            if not length or length[0] > _MOST_FAMILIES:
                return None
            branches = [Subscript(branches[0], index, 0) for index in range(length[0])]
        results = [substituted(formula, switch, branch) for branch in branches]
        values = [evaluate(result, self._scope) for result in results]
        over_elements = is_reduction(switch) and value.shape[1] == 1
        outcomes = list(np.atleast_2d(values[0]).T[:, :, None]) if over_elements else values
        least, largest = (
            np.allclose(reduce(extreme, outcomes), value, rtol=1e-9, atol=0, equal_nan=True)
            for extreme in (np.minimum, np.maximum)
        )
        if least and largest and len(outcomes) > 1:  # it acts at no sample point, so they cannot tell which
            return None
        if least:
            return [family for result in results for family in self.failing(result)]
        if largest:
            return [Family((), (results[0],))] if over_elements else self._all_of(list(map(self.failing, results)))
        return None

    def _cases(self, formula: Node, switch: Node, condition: Node, *branches: Node) -> list[Family] | None:
        families = []
        for holds, branch in zip((True, False), branches, strict=True):
            if (margin := margin_of(condition, holds)) is None:
                return None
            if failing := self.failing(substituted(formula, switch, branch)):
                if (both := self._all_of([self.failing(margin), failing])) is None:
                    return None
                families += both
        return families

    def _all_of(self, unions: list[list[Family]]) -> list[Family] | None:
        """None if that takes too many families, or two of them run over vectors whose elements need not pair up."""
        families = [Family(())]
        for union in unions:
            if len(families) * len(union) > _MOST_FAMILIES or (
                self._any_vector(families) and self._any_vector(union)
            ):
                return None
            families = [Family(a.margins + b.margins, a.joint + b.joint) for a in families for b in union]
        return families

    def _any_vector(self, families: list[Family]) -> bool:
        return any(evaluate(margin, self._scope).shape[1] > 1 for family in families for margin in family.margins)


def _branches(switch: Call) -> list[Node]:
    first, *rest = switch.arguments
    if switch.function == "abs":
        return [first, Call("negation", (first,), 0)]
    if switch.function == "clip":
        return [Call("max", (first, rest[0]), 0), rest[1]]
    return [first, *rest]
