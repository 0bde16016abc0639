"""The components of a system, and the events that each has a part in."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from kslib.arrays import Array, Indices
from kslib.expressions.expression import evaluate
from kslib.expressions.syntax import Name, nodes_in
from kslib.structure.anatomy import Anatomy, Layout, cut_sets_of

CutSets = tuple[tuple[str, ...], ...]


class Roles:
    """Where each component stands in the layout."""

    def __init__(self, layout: Layout, names: Sequence[str]) -> None:
        cuts = cut_sets_of(layout, names)
        self._count, self._alone = len(cuts), {cut[0] for cut in cuts if len(set(cut)) == 1}
        self._cuts: dict[str, list[tuple[str, ...]]] = {name: [] for name in names}
        for cut in cuts:
            for name in set(cut):
                self._cuts[name].append(cut)

    def cut_sets(self, name: str) -> CutSets:
        return tuple(self._cuts[name])

    def suffices(self, name: str) -> bool:
        """Whether the system fails whenever this component does."""
        return name in self._alone

    def is_needed(self, name: str) -> bool:
        """Whether it is in every cut set."""
        return len(self._cuts[name]) == self._count


def with_named_components(anatomy: Anatomy) -> Anatomy:
    """Numbered elements become components, each with a response of its own."""
    if not anatomy.numbered:
        return anatomy
    slices = {f"#{name}": slice(place, place + 1) for place, name in enumerate(anatomy.numbered)}
    components = {name: Name(f"#{name}", 0) for name in anatomy.numbered}
    return replace(anatomy, slices=slices, components=dict(components), numbered=())


def component_margins(anatomy: Anatomy, u: Array, y: Array) -> Array:
    """(n, components), each in its own unit."""
    if anatomy.numbered:
        return y
    scope = anatomy.scope(u, y)
    values = (np.atleast_2d(evaluate(formula, scope)).min(axis=1) for formula in anatomy.components.values())
    return np.column_stack([np.broadcast_to(value, len(u)) for value in values])


def subsystem(anatomy: Anatomy, cut_sets: CutSets) -> tuple[Anatomy, Indices]:
    """The anatomy of some cut sets alone, and the columns of the responses that it keeps, in rising order."""
    components = {name: anatomy.components[name] for cut in cut_sets for name in cut}
    used = {node.name for formula in components.values() for node in nodes_in(formula) if isinstance(node, Name)}
    slices, columns = {}, list[int]()
    for name in sorted(filter(anatomy.slices.__contains__, used), key=lambda name: anatomy.slices[name].start):
        start, stop = anatomy.slices[name].start, anatomy.slices[name].stop
        slices[name] = slice(len(columns), len(columns) + stop - start)
        columns += range(start, stop)
    return replace(anatomy, slices=slices, components=components, layout=cut_sets), np.array(columns, dtype=np.intp)
