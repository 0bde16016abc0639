"""A condition as a margin, which also says how far it is from holding."""

import sys
from itertools import pairwise

from kslib.expressions.syntax import Call, Chain, Node, children
from kslib.expressions.trees import is_comparison

_TIE_BREAKER = sys.float_info.min  # lifts a difference of zero, and is lost in the rounding of any other


def margin_of(condition: Node, holds: bool) -> Node | None:
    """A formula that is at most zero just where the condition holds, or where not. None for `==` and the like."""
    if not (isinstance(condition, Chain) and is_comparison(condition)):
        return None
    operands, symbols = children(condition), [symbol for symbol, _ in condition.rest]
    if symbols[0] in "&|":
        parts = [margin_of(operand, holds) for operand in operands]
    else:
        parts = [
            _difference(a, symbol, b, holds) for symbol, (a, b) in zip(symbols, pairwise(operands), strict=True)
        ]
    margins = tuple(part for part in parts if part is not None)
    if len(margins) < len(parts):
        return None
    return margins[0] if len(margins) == 1 else Call("max" if (symbols[0] != "|") == holds else "min", margins, 0)


def _difference(left: Node, symbol: str, right: Node, holds: bool) -> Node | None:
    if symbol in ("==", "!="):
        return None
    lesser, greater = (left, right) if ("<" in symbol) == holds else (right, left)
    difference = Chain(lesser, (("-", greater),), 0)
    return difference if ("=" in symbol) == holds else Chain(difference, (("+", _TIE_BREAKER),), 0)
