"""From the `correlation` section to a copula, refusing what no joint distribution can have."""

import math
import re
import unicodedata
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from kslib.arrays import Array
from kslib.inputs.dependence import Copula, Nataf, from_spearman
from kslib.inputs.marginal import Marginal
from kslib.spec.correlation import MAX_CORRELATED, Correlation
from kslib.spec.origin import MAX_FAULTS_SHOWN, Fault, Faults, Place
from kslib.spec.variables import Variable
from kslib.spelling import did_you_mean

Inputs = Mapping[str, Variable | float]
_PAIRS_AT_ONCE = 2000


class _Element(NamedTuple):
    label: str
    name: str
    offset: int
    marginal: Marginal


class _Entry(NamedTuple):
    place: Place
    first: _Element
    second: _Element
    value: float


def build_copula(correlation: Correlation, inputs: Inputs, slices: Mapping[str, slice]) -> Copula | None:
    """`slices` gives each input's columns of u. Raises Faults."""
    stated = _matrix_entries(correlation, inputs) if correlation.matrix else _pair_entries(correlation, inputs)
    entries = [entry for entry in stated if entry.value]
    if not entries:
        return None
    columns = {e.label: slices[e.name].start + e.offset for entry in entries for e in (entry.first, entry.second)}
    if len(columns) > MAX_CORRELATED:
        message = f"more than the limit of {MAX_CORRELATED:,} variables are correlated; use a random field"
        raise Faults(Fault(("correlation",), message))
    values: Array = np.array([entry.value for entry in entries])
    if correlation.kind == "spearman":
        values = from_spearman(values)
    elif correlation.kind == "pearson":
        values = _from_pearson(entries)
    labels = sorted(columns, key=columns.__getitem__)
    row = {label: i for i, label in enumerate(labels)}
    matrix = np.eye(len(labels))
    for (_, first, second, _), value in zip(entries, values, strict=True):
        matrix[row[first.label], row[second.label]] = matrix[row[second.label], row[first.label]] = value
    try:
        return Copula.from_matrix(np.array(sorted(columns.values())), matrix, labels)
    except ValueError as error:
        raise Faults(Fault(("correlation",), str(error))) from None


def _elements(text: str, inputs: Inputs) -> list[_Element]:
    """The variables that `R`, `P` or `P[2]` stands for."""
    match = re.fullmatch(r"(.+?) *\[ *(\d{1,9}) *\]", text)
    name = unicodedata.normalize("NFKC", match[1] if match else text)
    if name not in inputs:
        raise ValueError(f"unknown input `{name}`{did_you_mean(name, inputs)}")
    variable = inputs[name]
    if not isinstance(variable, Variable) or variable.field:
        kind = "random field" if isinstance(variable, Variable) else "constant"
        raise ValueError(f"`{name}` is a {kind}, and cannot be correlated with another input")
    if match and int(match[2]) >= (variable.size or 0):
        extent = f"its elements count from 0 to {variable.size - 1}" if variable.size else "it is no vector"
        raise ValueError(f"`{name}` has no element {match[2]}: {extent}")
    offsets = [int(match[2])] if match else range(variable.size or 1)
    return [_Element(f"{name}[{i}]" if variable.size else name, name, i, variable.marginal) for i in offsets]


def _pair_entries(correlation: Correlation, inputs: Inputs) -> list[_Entry]:
    entries: dict[frozenset[str], _Entry] = {}
    faults = []
    for index, (left, right, value) in enumerate(correlation.pairs or ()):
        place = ("correlation", "pairs", index)
        try:
            first, second, *others = _elements(left, inputs) + _elements(right, inputs)
            if others:
                raise ValueError('a pair joins two numbers; name an element of the vector, as in "P[0]"')
            if first.label == second.label:
                raise ValueError(f"`{left}` is paired with itself")
            if (key := frozenset((first.label, second.label))) in entries:
                raise ValueError(f"`{left}` and `{right}` are paired twice; keep one")
            entries[key] = _Entry(place, first, second, value)
        except ValueError as error:
            faults.append(Fault(place, str(error)))
            if len(faults) > MAX_FAULTS_SHOWN:
                break
    if faults:
        raise Faults(*faults)
    return list(entries.values())


def _matrix_entries(correlation: Correlation, inputs: Inputs) -> list[_Entry]:
    matrix = correlation.matrix or ()
    names = correlation.inputs or [
        name for name, entry in inputs.items() if isinstance(entry, Variable) and not entry.field
    ]
    rows: dict[str, _Element] = {}
    try:
        for element in (element for name in names for element in _elements(name, inputs)):
            if rows.setdefault(element.label, element) is not element:
                raise ValueError(f"`{element.label}` is listed twice")
    except ValueError as error:
        raise Faults(Fault(("correlation", "inputs"), str(error))) from None
    if len(rows) != len(matrix):
        message = f"it has {len(matrix)} rows for {len(rows)} variables; name each row's variable in `inputs`"
        raise Faults(Fault(("correlation", "matrix"), message))
    elements = list(rows.values())
    return [
        _Entry(("correlation", "matrix", i), elements[j], elements[i], matrix[i][j])
        for i in range(len(matrix))
        for j in range(i)
    ]


def _from_pearson(entries: list[_Entry]) -> Array:
    uses = {e.name: (entry.place, e.marginal) for entry in entries for e in (entry.first, entry.second)}
    faults = []
    for name, (place, marginal) in uses.items():
        mean, std = marginal.moments()
        if not 1e-12 * abs(mean) < std < math.inf:
            lack = "next to no" if math.isfinite(std) else "no finite"
            message = f"`{name}` has {lack} variance, and so no Pearson correlation; use spearman"
            faults.append(Fault(place, message))
    if faults:
        raise Faults(*faults)
    parameters = []
    for start in range(0, len(entries), _PAIRS_AT_ONCE):
        block = entries[start : start + _PAIRS_AT_ONCE]
        nataf = Nataf([(entry.first.marginal, entry.second.marginal) for entry in block])
        parameters.append(nataf.parameter(np.array([entry.value for entry in block])))
        for (place, a, b, value), low, high in zip(block, nataf.pearson(-1), nataf.pearson(1), strict=True):
            if not low - 1e-12 <= value <= high + 1e-12:
                message = (
                    f"`{a.label}` and `{b.label}` cannot have a Pearson correlation of {value:g}: "
                    f"their distributions allow only {low:.4g} to {high:.4g}"
                )
                faults.append(Fault(place, message))
    if faults:
        raise Faults(*faults)
    return np.concatenate(parameters)
