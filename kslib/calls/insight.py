"""Showing a method the responses behind each call, and the formulas on top of them."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import replace

import numpy as np

from kslib.arrays import Array, Indices
from kslib.calls.problem import Problem
from kslib.expressions.expression import evaluate, scope_of
from kslib.expressions.syntax import Name, Node, Subscript, nodes_in
from kslib.expressions.trees import is_switch, rewritten, with_smooth_parts_named
from kslib.inputs.space import InputSpace
from kslib.models.formulas import Formulas
from kslib.models.model import Outputs
from kslib.models.outputs import ELEMENTS, element_names, nan_rows
from kslib.structure.anatomy import Anatomy, Insight, single_response

_MOST_RESPONSES = 100_000
_MOST_NODES = 20_000


Gathering = Callable[[], AbstractContextManager[Outputs]]
"""That of the evaluator."""


def insight_into(problem: Problem, gathering: Gathering) -> Insight:
    on_top = problem.limit_state or problem.model
    formulas = _trees(on_top) if isinstance(on_top, Formulas) else None
    if problem.limit_state is not None:  # a Python function on top of a model shows no formula
        visible = formulas is not None
    elif isinstance(on_top, Formulas):
        switched = any(is_switch(node) for formula in (formulas or {}).values() for node in nodes_in(formula))
        visible = formulas is not None and (switched or problem.system is not None)
    else:
        visible = problem.system is not None
    if (problem.black_box or not visible) and problem.inputs.stepped:
        return of_g_alone(problem.inputs)
    if problem.black_box or not visible:
        return Insight(problem.inputs, np.arange(problem.inputs.dimension), None, lambda: None)
    view = _View(problem, gathering, formulas)
    return Insight(problem.inputs, view.reads, view.respond, lambda: view.anatomy, view.responses)


def of_g_alone(inputs: InputSpace, reads: Indices | None = None) -> Insight:
    """g is the one response, and so is learned as a function of the inputs' values, in which it has no steps."""
    anatomy = single_response(inputs) if reads is None else replace(single_response(inputs), reads=reads)

    def as_response(values: Array) -> Array:
        return np.where(np.isfinite(values), values, np.nan)[:, None]

    def respond(g: Callable[[Array], Array], u: Array) -> tuple[Array, Array]:
        return (values := g(u)), as_response(values)

    return Insight(inputs, anatomy.reads, respond, lambda: anatomy, lambda u, values, outputs: as_response(values))


def _trees(formulas: Formulas) -> dict[str, Node] | None:
    trees = {
        name: expression.as_tree(_MOST_NODES // len(formulas.expressions))
        for name, expression in formulas.expressions.items()
    }
    return None if None in trees.values() else {name: tree for name, tree in trees.items() if tree is not None}


class _View:
    """Where the paid model is a formula, its responses are its smooth parts. They are known only at its calls."""

    def __init__(self, problem: Problem, gathering: Gathering, formulas: dict[str, Node] | None) -> None:
        self._gathering, self._problem, self._formulas = gathering, problem, formulas
        self._parts: dict[str, Node] = {}
        if formulas is not None and self._problem.limit_state is None:
            random = self._problem.inputs.random
            self._formulas = {
                name: with_smooth_parts_named(tree, random, self._parts) for name, tree in formulas.items()
            }
        self.reads, self._names = _columns_read(self._problem, self._parts), list[str]()
        self.anatomy: Anatomy | None = None

    def respond(self, g: Callable[[Array], Array], u: Array) -> tuple[Array, Array | None]:
        with self._gathering() as outputs:
            values = g(u)
        return values, self.responses(u, values, outputs)

    def responses(self, u: Array, values: Array, outputs: Outputs) -> Array | None:
        if self._parts and outputs:
            called = ~np.any([nan_rows(part) for part in outputs.values()], axis=0)
            values = np.where(called, values, np.nan)
            scope = scope_of(self._problem.inputs.to_physical(u))
            outputs = {name: evaluate(part, scope) for name, part in self._parts.items()}
        if outputs and not self._names:
            self._dissect(outputs)
        if self.anatomy is None:
            return None
        y = np.full((len(u), max(part.stop for part in self.anatomy.slices.values())), np.nan)
        if outputs:
            y[:] = np.column_stack([outputs[name] for name in self._names])
        y[~np.isfinite(values)] = np.nan
        return y

    def _dissect(self, outputs: Outputs) -> None:
        problem, formulas = self._problem, self._formulas
        used = {n.name for tree in (formulas or {}).values() for n in nodes_in(tree) if isinstance(n, Name)}
        self._names = [name for name in outputs if formulas is None or name in used] or list(outputs)
        edges = np.cumsum([0, *(outputs[name][0].size for name in self._names)]).tolist()
        slices = {name: slice(*edges[place : place + 2]) for place, name in enumerate(self._names)}
        layout, numbered = problem.system.layout if problem.system else None, tuple[str, ...]()
        if formulas is None:  # the components are the responses, under names that no input can have
            if isinstance(layout, tuple) and ELEMENTS in outputs:  # the cut sets name the array's columns
                slices = {name: slice(k, k + 1) for k, name in enumerate(element_names(ELEMENTS, edges[-1]))}
            formulas, slices = (
                {name: Name(f"#{name}", 0) for name in slices},
                {f"#{n}": s for n, s in slices.items()},
            )
            if isinstance(layout, str) and (ELEMENTS in outputs or edges[-1] == len(slices)):
                numbered = tuple(element_names(ELEMENTS, edges[-1]) if ELEMENTS in outputs else self._names)
                formulas, slices = {"g": Name("#", 0)}, {"#": slice(0, edges[-1])}
        if edges[-1] <= _MOST_RESPONSES:
            self.anatomy = Anatomy(problem.inputs, self.reads, slices, formulas, layout, numbered)


def _columns_read(problem: Problem, parts: dict[str, Node]) -> Indices:
    inputs = problem.inputs
    columns, read = np.arange(inputs.dimension), np.zeros(inputs.dimension, dtype=bool)

    def mark(node: Node) -> Node | None:
        vector, index = (node.vector, node.index) if isinstance(node, Subscript) else (node, slice(None))
        if not (isinstance(vector, Name) and vector.name in inputs.random):
            return None
        own, entry = columns[inputs.slices[vector.name]], inputs.random[vector.name]
        read[own if entry.field else own[: entry.own][index]] = True
        return node

    for part in parts.values() if parts else (Name(name, 0) for name in problem.reads):
        rewritten(part, mark)
    return np.flatnonzero(read)
