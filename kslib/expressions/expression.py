"""A limit state written as a formula: parsed once, then evaluated on whole batches."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from kslib.arrays import Array
from kslib.expressions.checks import Sizes, find_errors
from kslib.expressions.functions import CONSTANTS, ELEMENTWISE, OPERATORS, REDUCTIONS
from kslib.expressions.syntax import COMPARISONS, Call, Chain, ExpressionError, Name, Node, nodes_in, parse


class Expression:
    """Raises ExpressionError if the text is not a formula. It can be pickled."""

    def __init__(self, text: str) -> None:
        self.text = text
        self._definitions, self._result = parse(text)

    @property
    def names(self) -> set[str]:
        """Those that the result depends on. A definition that the last line does not need reads nothing."""
        needed = _names_in(self._result)
        for target, formula in reversed(self._definitions):
            if target.name in needed:
                needed.remove(target.name)
                needed |= _names_in(formula)
        return needed

    def errors(self, sizes: Sizes, *, vector: bool = False, other_names: bool = False) -> list[ExpressionError]:
        """Unknown names, wrong calls and shapes that do not fit, found without evaluating anything.

        The result may be a `vector`, and `other_names` than those of `sizes` may be yet to come.
        """
        return find_errors(self._definitions, self._result, sizes, vector, other_names)

    def __call__(self, values: Mapping[str, Array | float]) -> Array:
        """Values are floats, or (n,) or (n, size). The result is (n,) or, for a vector, (n, m); it may hold NaN."""
        scope: dict[str, Any] = dict(CONSTANTS)
        count = 1
        for name, value in values.items():
            if isinstance(value, np.ndarray) and value.ndim:
                count = len(value)
                value = value[:, None] if value.ndim == 1 else value
            scope[name] = value
        # `where` computes both of its branches, so an invalid operation is not yet an error.
        with np.errstate(all="ignore"):
            for target, formula in self._definitions:
                scope[target.name] = _evaluate(formula, scope)
            result = _evaluate(self._result, scope)
        if np.ndim(result) == 2 and result.shape[1] > 1:
            return result.astype(float)
        return np.broadcast_to(result, (count, 1))[:, 0].astype(float)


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
