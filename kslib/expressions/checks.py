"""What can be known to be wrong with a formula before any model call."""

from collections.abc import Iterable, Mapping
from types import EllipsisType

from kslib.expressions.functions import CONSTANTS, ELEMENTWISE, REDUCTIONS
from kslib.expressions.syntax import COMPARISONS, Call, Chain, ExpressionError, Name, Node, Subscript, children
from kslib.spelling import did_you_mean

Size = int | None | EllipsisType
"""A vector's length, None for a scalar, or ... where it is not known."""
Sizes = Mapping[str, Size]

MAX_ERRORS = 10


def find_errors(
    definitions: list[tuple[Name, Node]], result: Node, sizes: Sizes, vector: bool, other_names: bool, verdict: bool
) -> list[ExpressionError]:
    checker = _Checker(sizes, other_names)
    for target, formula in definitions:
        if target.name in sizes:
            checker.reject(f"`{target.name}` is already an input or output; choose another name", target.line)
        checker.sizes[target.name] = checker.size_of(formula)
    size = checker.size_of(result)
    line = getattr(result, "line", 0)
    if isinstance(size, int) and size > 1 and not vector:
        checker.reject(
            f"the result is a vector of {size}; make it one number with sum, min or max of that vector alone", line
        )
    if isinstance(result, Chain) and result.rest[0][0] in COMPARISONS and not verdict:
        # `R < S` is 0, and so a failure, exactly where its author means that the structure is safe.
        checker.reject(
            "the result is a comparison; write a margin, as in R - S, that fails at or below 0, "
            "or say which outcome is failure with `fails_if: true` or `false`",
            line,
        )
    return list(checker.errors.values())


class _Checker:
    def __init__(self, sizes: Sizes, other_names: bool) -> None:
        self.other_names = other_names
        self.sizes: dict[str, Size] = {**sizes, **{name: None for name in CONSTANTS if name not in sizes}}
        self.errors: dict[str, ExpressionError] = {}

    def reject(self, message: str, line: int) -> Size:
        if len(self.errors) < MAX_ERRORS:
            self.errors.setdefault(message, ExpressionError(message, line))
        return ...

    def unknown(self, noun: str, name: str, known: Iterable[str], line: int) -> Size:
        if len(self.errors) >= MAX_ERRORS:
            return ...
        hint = did_you_mean(name, known) + (" (a power of e is exp(...))" if name == "e" else "")
        return self.reject(f"unknown {noun} `{name}`{hint}", line)

    def size_of(self, node: Node) -> Size:
        if isinstance(node, float):
            return None
        if isinstance(node, Name):
            if node.name not in self.sizes:
                if self.other_names:
                    return ...
                self.sizes[node.name] = self.unknown("name", node.name, self.sizes, node.line)
            return self.sizes[node.name]
        if isinstance(node, Chain):
            return self.common_size(children(node), node.line)
        return self.size_of_call(node) if isinstance(node, Call) else self.size_of_subscript(node)

    def common_size(self, operands: Iterable[Node], line: int) -> Size:
        sizes = {self.size_of(operand) for operand in operands}
        lengths = sorted(size for size in sizes if isinstance(size, int))
        if len(lengths) > 1:
            return self.reject(f"vectors of {lengths[0]} and {lengths[1]} elements cannot be combined", line)
        return lengths[0] if lengths else ... if ... in sizes else None

    def size_of_call(self, call: Call) -> Size:
        name, given = call.function, len(call.arguments)
        size = self.common_size(call.arguments, call.line)
        if name in ("min", "max") and given > 1:
            return size
        if name not in REDUCTIONS and name not in ELEMENTWISE:
            if name in self.sizes:
                return self.reject(f"`{name}` is no function; write {name}*(...) or {name}[0]", call.line)
            return self.unknown("function", name, [*REDUCTIONS, *ELEMENTWISE], call.line)
        needed = 1 if name in REDUCTIONS else ELEMENTWISE[name][0]
        if given != needed:
            return self.reject(f"`{name}` takes {needed} argument{'s' * (needed > 1)}, not {given}", call.line)
        return None if name in REDUCTIONS else size

    def size_of_subscript(self, node: Subscript) -> Size:
        size = self.size_of(node.vector)
        label = f"`{node.vector.name}`" if isinstance(node.vector, Name) else "the value before `[`"
        if size is None:
            return self.reject(f"{label} is one number, so it takes no index", node.line)
        if size is ...:
            return None if isinstance(node.index, int) else ...
        if isinstance(node.index, int):
            if -size <= node.index < size:
                return None
            return self.reject(f"{label} has no element {node.index}: they count from 0 to {size - 1}", node.line)
        return len(range(size)[node.index]) or self.reject(f"this slice of {label} is empty", node.line)
