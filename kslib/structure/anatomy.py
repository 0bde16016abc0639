"""The responses of a limit state, and the formulas that make its components of them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np

from kslib.arrays import Array, Indices
from kslib.expressions.expression import scope_of
from kslib.expressions.syntax import Call, Name, Node, nodes_in
from kslib.inputs.space import InputSpace

Layout = Literal["series", "parallel"] | tuple[tuple[str, ...], ...] | None


@dataclass(frozen=True)
class Anatomy:
    inputs: InputSpace
    reads: Indices
    """The columns of u, once correlated, that the responses can depend on."""
    slices: dict[str, slice]
    """Where each response lies among the columns of y (n, responses)."""
    components: dict[str, Node]
    """Formulas of inputs and responses. A vector fails with any element, unless those are `numbered`."""
    layout: Layout
    """None where the one component is the limit state."""
    numbered: tuple[str, ...] = ()
    """The names of the one component's elements, where those are the system's components."""

    @property
    def formula(self) -> Node:
        """The limit state."""
        if self.numbered:
            return Call("max" if self.layout == "parallel" else "min", tuple(self.components.values()), 0)
        margins: dict[str, Node] = {name: Call("min", (part,), 0) for name, part in self.components.items()}
        cuts = [tuple(margins)] if self.layout == "parallel" else [(name,) for name in margins]
        cuts = list(self.layout) if isinstance(self.layout, tuple) else cuts
        return _extreme("min", [_extreme("max", [margins[name] for name in cut]) for cut in cuts])

    def scope(self, u: Array, y: Array) -> Mapping[str, Any]:
        """The values of all names, for the formulas."""
        values = self.inputs.to_physical(u) if self._needs_inputs else dict(self.inputs.constants)
        return scope_of({**values, **{name: y[:, columns] for name, columns in self.slices.items()}})

    def coordinates(self, u: Array) -> tuple[Array, Array]:
        """The columns that are read, (n, k) twice: as standard normals, and in proportion to the physical inputs.

        Stresses are often linear in the second, and products of powers have logarithms that are linear in the
        first.
        """
        z = (self.inputs.copula.correlate(u) if self.inputs.copula else u)[:, self.reads]
        x = z.copy()
        for name, entry in self.inputs.random.items():
            if entry.field is None and len(own := np.flatnonzero(self.owners == name)):
                low, middle, high = self._quantiles[name]
                x[:, own[0] : own[-1] + 1] = (entry.marginal.to_physical(z[:, own[0] : own[-1] + 1]) - middle) / (
                    high - low
                )
        return z, x

    @cached_property
    def owners(self) -> np.ndarray:
        """The input's name for each column that is read."""
        return np.repeat(list(self.inputs.random), [entry.dimension for entry in self.inputs.random.values()])[
            self.reads
        ]

    @cached_property
    def _quantiles(self) -> dict[str, Array]:
        places = np.array([-0.5, 0.0, 0.5])
        return {name: marginal.to_physical(places) for name, marginal in self.inputs.marginals.items()}

    @cached_property
    def _needs_inputs(self) -> bool:
        nodes = (node for part in self.components.values() for node in nodes_in(part))
        return any(isinstance(node, Name) and node.name in self.inputs.random for node in nodes)


def _extreme(function: str, parts: list[Node]) -> Node:
    return parts[0] if len(parts) == 1 else Call(function, tuple(parts), 0)


@dataclass(frozen=True)
class Insight:
    """A method's view of what lies behind G(u)."""

    inputs: InputSpace
    reads: Indices
    """As in the anatomy."""
    respond: Callable[[Callable[[Array], Array], Array], tuple[Array, Array | None]] | None
    """Calls a limit state at u, and also gives the responses (n, responses): NaN in a call that failed, None where
    they cannot be used. It is None itself for a black box."""
    anatomy: Callable[[], Anatomy | None]
    """Known once a call has given responses."""
    recall: Callable[[Array, Array, dict[str, Array]], Array | None] = lambda u, g, outputs: None
    """The same responses for earlier calls, from their points, values and outputs."""


def single_response(inputs: InputSpace) -> Anatomy:
    """That of a black box."""
    return Anatomy(inputs, np.arange(inputs.dimension), {"g": slice(0, 1)}, {"g": Name("g", 0)}, None)
