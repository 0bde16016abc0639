"""A spec as it was understood, for its author to check against what they meant."""

from statistics import NormalDist
from typing import Any

import numpy as np

from kslib.inputs.space import InputSpace, RandomInput
from kslib.spec.models import Spec
from kslib.spec.variables import Variable
from kslib.spec.warnings import spec_warnings

PROBABILITIES = (1e-6, 0.05, 0.5, 0.95, 1 - 1e-6)
_STANDARD_QUANTILES = np.array([NormalDist().inv_cdf(probability) for probability in PROBABILITIES])


def describe_spec(spec: Spec, space: InputSpace) -> dict[str, Any]:
    inputs = {
        name: _describe_input(entry, space.random[name])
        if isinstance(entry, Variable)
        else {"distribution": "constant", "value": entry}
        for name, entry in spec.inputs.items()
    }
    return {
        "format_version": 1,
        "file": spec.file and str(spec.file),
        "name": spec.name,
        "method": spec.method.name,
        "surrogate": spec.surrogate and spec.surrogate.name,
        "dimension": space.dimension,
        "inputs": inputs,
        "copula": _describe_copula(space),
        "warnings": spec_warnings(spec),
    }


def _describe_input(variable: Variable, entry: RandomInput) -> dict[str, Any]:
    mean, std = entry.marginal.moments()
    quantiles = entry.marginal.to_physical(_STANDARD_QUANTILES).tolist()
    description = {
        "distribution": variable.distribution,
        "truncated": variable.truncate is not None,
        "size": entry.size,
        "mean": mean,
        "std": std,
        "bounds": list(entry.marginal.bounds),
        "quantiles": dict(zip(map(str, PROBABILITIES), quantiles, strict=True)),
    }
    if entry.field:
        description |= {"terms": entry.field.terms, "truncation_error": entry.field.truncation_error}
    return description


def _describe_copula(space: InputSpace) -> list[tuple[str, str, float]]:
    """Each correlated pair, with the copula's parameter."""
    if space.copula is None:
        return []
    names, matrix = [space.column_names[column] for column in space.copula.columns], space.copula.matrix
    return [(names[i], names[j], float(matrix[i, j])) for i, j in np.argwhere(np.triu(matrix, 1))]
