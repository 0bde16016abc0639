"""From the correlations that a spec states to its copula's parameters."""

import math
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from typing import NamedTuple

import numpy as np

from kslib.arrays import Array
from kslib.inputs.dependence import Nataf, from_kendall, from_spearman
from kslib.spec.correlation import Correlation
from kslib.spec.origin import MAX_FAULTS_SHOWN, Fault, Faults, Place
from kslib.spec.resolving import Distribution

Distributions = Mapping[str, Distribution]
_PAIRS_AT_ONCE = 2000
_MOST_SOLVED = 100  # different pairs whose parameter takes a quadrature of its own


class Element(NamedTuple):
    label: str
    name: str
    offset: int


class Entry(NamedTuple):
    place: Place
    first: Element
    second: Element
    value: float


def parameters_of(correlation: Correlation, entries: list[Entry], distributions: Distributions) -> Array:
    """Raises Faults."""
    kind, family = correlation.kind, correlation.copula
    _refuse(_out_of_range(correlation, entries))
    _refuse(_without_correlation(kind, entries, distributions))
    values = np.array([entry.value for entry in entries])
    if kind == "copula":
        return values
    if kind == "kendall" and family in ("gaussian", "student"):
        return from_kendall(values)
    if family != "gaussian":
        return _one_by_one(correlation, entries, distributions)
    return from_spearman(values) if kind == "spearman" else _from_pearson(entries, distributions)


def _refuse(faults: Iterable[Fault]) -> None:
    if found := list(islice(faults, MAX_FAULTS_SHOWN + 1)):
        raise Faults(*found)


def _out_of_range(correlation: Correlation, entries: list[Entry]) -> Iterator[Fault]:
    least, most, what = -1.0, 1.0, "a correlation"
    if correlation.kind == "copula" and correlation.copula not in ("gaussian", "student"):
        from kslib.inputs.archimedean import ARCHIMEDEAN

        *_, least, most = ARCHIMEDEAN[correlation.copula]
        what = f"a {correlation.copula} copula's parameter"
    for entry in (entry for entry in entries if not least <= entry.value <= most):
        bound = f"at least {least:g}" if entry.value < least else f"at most {most:g}"
        yield Fault(entry.place, f"{what} must be {bound}, not {entry.value:g}")


def _without_correlation(kind: str, entries: list[Entry], distributions: Distributions) -> Iterator[Fault]:
    places = {element.name: entry.place for entry in entries for element in (entry.first, entry.second)}
    for name, place in places.items() if kind != "copula" else ():
        marginal, conditional = distributions[name].marginal, distributions[name].conditional
        if conditional and (conditional.parents or kind == "pearson"):
            yield Fault(place, f"the formulas of `{name}` change its correlations; use `kind: copula`")
        elif kind == "pearson" and marginal.has_steps:
            yield Fault(place, f"`{name}` is discrete or often absent; use `kind: spearman`, `kendall` or `copula`")
        elif kind == "pearson" and not 1e-12 * abs((moments := marginal.moments())[0]) < moments[1] < math.inf:
            lack = "next to no" if math.isfinite(moments[1]) else "no finite"
            yield Fault(place, f"`{name}` has {lack} variance, and so no Pearson correlation; use spearman")


def _from_pearson(entries: list[Entry], distributions: Distributions) -> Array:
    parameters, faults = [], []
    for start in range(0, len(entries), _PAIRS_AT_ONCE):
        block = entries[start : start + _PAIRS_AT_ONCE]
        nataf = Nataf([(distributions[a.name].marginal, distributions[b.name].marginal) for _, a, b, _ in block])
        parameters.append(nataf.parameter(np.array([entry.value for entry in block])))
        for (place, a, b, value), low, high in zip(block, nataf.pearson(-1), nataf.pearson(1), strict=True):
            if not low - 1e-12 <= value <= high + 1e-12:
                message = (
                    f"`{a.label}` and `{b.label}` cannot have a Pearson correlation of {value:g}: "
                    f"their distributions allow only {low:.4g} to {high:.4g}"
                )
                faults.append(Fault(place, message))
    _refuse(faults)
    return np.concatenate(parameters)


def _one_by_one(correlation: Correlation, entries: list[Entry], distributions: Distributions) -> Array:
    from kslib.inputs.copula_parameters import parameter_for

    kind, family, parameters = correlation.kind, correlation.copula, []
    cases = [
        (value, (distributions[a.name].marginal, distributions[b.name].marginal) if kind == "pearson" else None)
        for _, a, b, value in entries
    ]
    if kind != "kendall" and len(set(cases)) > _MOST_SOLVED:
        message = f"a {family} copula takes at most {_MOST_SOLVED} different {kind} correlations; use `kendall`"
        raise Faults(Fault(("correlation", "kind"), message))
    for (place, a, b, value), case in zip(entries, cases, strict=True):
        try:
            parameters.append(parameter_for(family, correlation.dof, kind, *case))
        except ValueError as reachable:
            mend = "; for a negative one use `frank` or `gaussian`" * (
                value < 0 and family in ("gumbel", "clayton")
            )
            message = f"a {family} copula gives `{a.label}` and `{b.label}` a {kind} correlation of {reachable}"
            raise Faults(Fault(place, f"{message}, not {value:g}{mend}")) from None
    return np.array(parameters)
