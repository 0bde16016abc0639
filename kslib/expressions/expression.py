"""A limit state written as a formula: parsed once, then evaluated on whole batches."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from kslib.arrays import Array
from kslib.expressions.checks import Sizes, find_errors
from kslib.expressions.conditions import margin_of
from kslib.expressions.functions import CONSTANTS, ELEMENTWISE, OPERATORS, REDUCTIONS
from kslib.expressions.syntax import (
    COMPARISONS,
    MAX_NESTING,
    Call,
    Chain,
    ExpressionError,
    Name,
    Node,
    children,
    nodes_in,
    parse,
)
from kslib.expressions.trees import rewritten


class Expression:
    """Raises ExpressionError if the text is not a formula. It can be pickled.

    With `fails_if` the text is a condition. One that is made of inequalities is evaluated as their margin.
    """

    def __init__(self, text: str, fails_if: bool | None = None) -> None:
        self.text, self.fails_if = text, fails_if
        self._definitions, self._stated = parse(text)
        margin = None if fails_if is None else margin_of(self._stated, fails_if)
        self._result = self._stated if margin is None else margin
        self.is_verdict = fails_if is not None and margin is None
        """Whether its values are to be 1 and 0, for true and false, in place of a margin."""

    @property
    def names(self) -> set[str]:
        """Those that the result depends on. A definition that the last line does not need reads nothing."""
        needed = _names_in(self._result)
        for target, formula in reversed(self._definitions):
            if target.name in needed:
                needed.remove(target.name)
                needed |= _names_in(formula)
        return needed

    def as_tree(self, most_nodes: int) -> Node | None:
        """The result with its definitions written out; None if that is larger, or deeper than a tree can be."""
        known: dict[str, tuple[Node, int, int]] = {}
        for target, formula in [*self._definitions, (Name("", 0), self._result)]:
            parts = [known.get(node.name) if isinstance(node, Name) else None for node in nodes_in(formula)]
            size = sum(part[1] if part else 1 for part in parts)
            depth = _depth(formula) + max((part[2] for part in parts if part), default=0)
            tree = rewritten(
                formula, lambda n: known[n.name][0] if isinstance(n, Name) and n.name in known else None
            )
            known[target.name] = tree, size, depth
        return tree if size <= most_nodes and depth <= 2 * MAX_NESTING else None

    def errors(
        self, sizes: Sizes, *, vector: bool = False, other_names: bool = False, comparison: bool = False
    ) -> list[ExpressionError]:
        """Unknown names, wrong calls and shapes that do not fit, found without evaluating anything.

        The result may be a `vector` or a `comparison`, and `other_names` than those of `sizes` may be yet to come.
        """
        return find_errors(
            self._definitions, self._stated, sizes, vector, other_names, comparison or self.fails_if is not None
        )

    def __call__(self, values: Mapping[str, Any]) -> Array:
        """Values are constants, (n,) or (n, size). The result is (n,) or, for a vector, (n, m); it may hold NaN."""
        scope = scope_of(values)
        count = _count_points(values)
        with np.errstate(all="ignore"):  # as in `evaluate`
            for target, formula in self._definitions:
                scope[target.name] = _evaluate(formula, scope)
            result = _evaluate(self._result, scope)
        if np.ndim(result) == 2 and result.shape[1] > 1:
            return result.astype(float)
        return np.broadcast_to(result, (count, 1))[:, 0].astype(float)


def scope_of(values: Mapping[str, Any]) -> dict[str, Any]:
    """As `evaluate` takes them: floats, and arrays (n, 1) or (n, size)."""
    columns = {name: v[:, None] if isinstance(v, np.ndarray) and v.ndim == 1 else v for name, v in values.items()}
    for name, vector in ((name, value) for name, value in values.items() if isinstance(value, list)):
        columns[name] = np.broadcast_to(vector, (_count_points(values), len(vector)))
    return CONSTANTS | columns


def _count_points(values: Mapping[str, Any]) -> int:
    return next((len(value) for value in values.values() if isinstance(value, np.ndarray) and value.ndim), 1)


def evaluate(formula: Node, scope: Mapping[str, Any]) -> Any:
    """(n, 1) or (n, size), or a float where the formula reads no array."""
    with np.errstate(
        all="ignore"
    ):  # `where` computes both of its branches, so an invalid operation is no error yet
        value = _evaluate(formula, scope)
    return float(value[0, 0]) if np.shape(value) == (1, 1) and not _reads_array(formula, scope) else value


def _reads_array(formula: Node, scope: Mapping[str, Any]) -> bool:
    return any(np.ndim(scope[name]) for name in _names_in(formula))


def _depth(formula: Node) -> int:
    return 1 + max(map(_depth, children(formula)), default=0)


def _names_in(formula: Node) -> set[str]:
    return {node.name for node in nodes_in(formula) if isinstance(node, Name)}


def _evaluate(node: Node, scope: Mapping[str, Any]) -> Any:
    if isinstance(node, float):
        return node
    if isinstance(node, Name):
        return scope[node.name]
    if isinstance(node, Call):
        function = REDUCTIONS.get(node.function) or ELEMENTWISE[node.function][1]
        return function(*(_evaluate(argument, scope) for argument in node.arguments))
    if isinstance(node, Chain):
        return _evaluate_chain(node, scope)
    selected = _evaluate(node.vector, scope)[:, node.index]
    return selected[:, None] if isinstance(node.index, int) else selected


def _evaluate_chain(chain: Chain, scope: Mapping[str, Any]) -> Any:
    left = _evaluate(chain.first, scope)
    holds = 1.0
    for symbol, operand in chain.rest:
        right = _evaluate(operand, scope)
        if symbol in COMPARISONS:  # a < b < c means a < b and b < c
            holds, left = holds * OPERATORS[symbol](left, right), right
        else:
            left = OPERATORS[symbol](left, right)
    return holds if chain.rest[0][0] in COMPARISONS else left
