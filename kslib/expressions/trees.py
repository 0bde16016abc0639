"""Rewriting formulas as trees."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import replace

from kslib.expressions.functions import REDUCTIONS
from kslib.expressions.syntax import COMPARISONS, Call, Chain, Name, Node, Subscript, children, nodes_in

_KINKED = {"min", "max", "minimum", "maximum", "abs", "clip", "where"}


def rewritten(node: Node, rule: Callable[[Node], Node | None]) -> Node:
    """With each outermost part for which the `rule` gives another replaced by that."""
    if (other := rule(node)) is not None:
        return other
    parts = [rewritten(child, rule) for child in children(node)]
    match node:
        case Call():
            return replace(node, arguments=tuple(parts))
        case Chain(rest=rest):
            return replace(node, first=parts[0], rest=tuple(zip((s for s, _ in rest), parts[1:], strict=True)))
        case Subscript():
            return replace(node, vector=parts[0])
    return node


def substituted(formula: Node, old: Node, new: Node) -> Node:
    return rewritten(formula, lambda node: new if node == old else None)


def is_reduction(node: Node) -> bool:
    return isinstance(node, Call) and node.function in REDUCTIONS and len(node.arguments) == 1


def is_comparison(node: Node) -> bool:
    return isinstance(node, Chain) and node.rest[0][0] in (*COMPARISONS, "&", "|")


def is_switch(node: Node) -> bool:
    """Whether it chooses among branches, and so has a kink or a jump."""
    return is_comparison(node) or (isinstance(node, Call) and node.function in _KINKED)


def elementwise_parts(formula: Node) -> Iterator[Node]:
    """The formula, and its parts down to those that take elements out of a vector, the outer ones first."""
    pending = [formula]
    for node in pending:
        yield node
        if not (is_reduction(node) or isinstance(node, Subscript)):
            pending += children(node)


def with_smooth_parts_named(formula: Node, random: Collection[str], parts: dict[str, Node]) -> Node:
    """Each largest part that depends on a `random` name and has no switch gets a name, and is added to `parts`."""

    def name(node: Node) -> Node | None:
        nodes = list(nodes_in(node))
        if not any(isinstance(part, Name) and part.name in random for part in nodes):
            return node
        if any(map(is_switch, nodes)):
            return None
        key = next((key for key, part in parts.items() if part == node), f"#{len(parts)}")
        parts[key] = node
        return Name(key, 0)

    return rewritten(formula, name)
