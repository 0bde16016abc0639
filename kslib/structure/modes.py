"""A limit state as the least, over its cut sets, of the largest margin in each.

Each margin is divided by its own spread. That keeps every sign, so this is the same failure domain, but the value
no longer depends on the components' units, and it slopes towards the regions behind a jump.
"""

from functools import cached_property

import numpy as np

from kslib.arrays import Array, Indices, Mask
from kslib.expressions.cut_sets import find_cut_sets
from kslib.expressions.expression import evaluate
from kslib.expressions.syntax import Name, Node, Subscript, nodes_in
from kslib.expressions.trees import elementwise_parts, is_reduction
from kslib.structure.anatomy import Anatomy

_FAR = 1e6  # spreads from zero: a margin that has no value, or never varies


class Modes:
    """The formula is opened, and the spreads are taken, at the points u (n, d) with the responses y."""

    def __init__(self, anatomy: Anatomy, formula: Node, u: Array, y: Array) -> None:
        self.anatomy, self._responses = anatomy, y.shape[1]
        scope = anatomy.scope(u, y)
        self._nodes: list[Node] = []
        self._edges = [0]
        self.families: list[Indices] = []
        """For each, the columns of the margins in its cut sets: (cut sets, margins)."""

        def columns(node: Node) -> Indices:
            if node not in self._nodes:
                self._nodes.append(node)
                self._edges.append(self._edges[-1] + evaluate(node, scope).shape[1])
            place = self._nodes.index(node)
            return np.arange(self._edges[place], self._edges[place + 1])

        families = find_cut_sets(formula, scope)
        if not all(family.margins or family.joint for family in families):
            families = []  # it fails everywhere, so no margin bounds it
        for family in families:
            parts = [*map(columns, family.margins), *(c for node in family.joint for c in columns(node)[:, None])]
            self.families.append(np.column_stack(np.broadcast_arrays(*parts)))
        self.spreads: Array = np.ones(self._edges[-1])
        if self.families:
            raw = np.ma.masked_invalid(np.hstack([evaluate(node, scope) for node in self._nodes]))
            sizes = np.ma.filled(np.abs(raw).max(axis=0), 0.0) + 1e-300
            typical = np.ma.median(np.abs(raw - np.ma.median(raw, axis=0)), axis=0)
            spreads = np.ma.filled(np.where(typical > 0, 1.5 * typical, sizes * (raw / sizes).std(axis=0)), 0.0)
            self.spreads = np.maximum(np.nan_to_num(spreads), sizes / _FAR)

    @cached_property
    def cut_sets(self) -> list[Indices]:
        return [cut for family in self.families for cut in family]

    @property
    def count(self) -> int:
        """Of the margins."""
        return self._edges[-1]

    def margins(self, u: Array, y: Array, only: Indices | None = None) -> Array:
        """(n, margins), in their spreads; or `only` some columns."""
        scope = self.anatomy.scope(u, y)
        if only is None:
            values = np.hstack([evaluate(node, scope) for node in self._nodes])
        else:
            places = self._places(only)
            whole = {place: evaluate(self._nodes[place], scope) for place in set(places)}
            values = np.column_stack([whole[p][:, c - self._edges[p]] for p, c in zip(places, only, strict=True)])
        with np.errstate(over="ignore"):
            values /= self.spreads if only is None else self.spreads[only]
        return np.fmax(np.fmin(values, _FAR, out=values), -_FAR, out=values)

    def of_cut_sets(self, margins: Array) -> Array:
        """The largest margin in each, (n, cut sets)."""
        if all(family.shape[1] == 1 for family in self.families) and len(self.cut_sets) == self.count:
            return margins
        return np.hstack([margins[:, family].max(axis=2) for family in self.families])

    def __call__(self, u: Array, y: Array) -> Array:
        return self.of_cut_sets(self.margins(u, y)).min(axis=1)

    def responses_in(self, margins: Indices) -> Mask:
        """Which responses some margins depend on."""
        needed = np.zeros(self._responses, dtype=bool)
        for place, column in zip(self._places(margins), margins, strict=True):
            aligned, whole = self._dependence[place]
            needed[whole] = True
            needed[aligned[:, column - self._edges[place]]] = True
        return needed

    def _places(self, margins: Indices) -> list[int]:
        return (np.searchsorted(self._edges, margins, side="right") - 1).tolist()

    @cached_property
    def _dependence(self) -> list[tuple[Indices, Indices]]:
        """For each formula, the responses that go with each of its elements (k, elements), and those in all."""
        columns = {name: np.arange(self._responses)[part] for name, part in self.anatomy.slices.items()}
        found: list[tuple[Indices, Indices]] = []
        for node, length in zip(self._nodes, np.diff(self._edges).tolist(), strict=True):
            aligned, whole = [], [np.empty(0, dtype=np.intp)]
            for part in elementwise_parts(node):
                if isinstance(part, Name) and part.name in columns:
                    aligned.append(np.broadcast_to(columns[part.name], length))
                elif isinstance(part, Subscript) and isinstance(part.vector, Name) and part.vector.name in columns:
                    aligned.append(np.broadcast_to(columns[part.vector.name][part.index], length))
                elif isinstance(part, Subscript) or is_reduction(part):
                    whole += [columns[n.name] for n in nodes_in(part) if isinstance(n, Name) and n.name in columns]
            found.append((np.array(aligned, dtype=np.intp).reshape(-1, length), np.concatenate(whole)))
        return found
