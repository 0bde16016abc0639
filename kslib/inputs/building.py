"""From all that a spec says of one input's distribution to its marginal."""

import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from kslib.inputs.families import DISCRETE, FAMILIES, PARAMETERS, build_marginal
from kslib.inputs.marginal import Marginal
from kslib.inputs.modified import Extreme, Occasional
from kslib.inputs.parameters import require

MODIFIERS = frozenset({"truncate", "occurs", "maximum_of", "minimum_of"})
Description = Mapping[str, Any]
"""The keys of an input that have a value. A number may be an array, if the description `takes_arrays`."""


def marginal_of(description: Description) -> Marginal:
    """Raises ValueError."""
    return modified(family_marginal(description), description)


def modified(marginal: Marginal, description: Description) -> Marginal:
    """The order is `truncate`, `occurs`, and the extreme of copies of all that."""
    if "truncate" in description:
        from kslib.inputs.truncation import Truncated

        if description["distribution"] in DISCRETE:
            raise ValueError(
                "`truncate` is for continuous distributions; list the `values` that are left as `discrete`"
            )
        lower, upper = description["truncate"]
        lower, upper = -math.inf if lower is None else lower, math.inf if upper is None else upper
        require(lower < upper, "`truncate` is [lower, upper], with lower less than upper")
        marginal = Truncated(marginal, lower, upper)
    if np.any((occurs := description.get("occurs", 1)) != 1):
        in_range = ((occurs >= 0) if np.ndim(occurs) else (occurs > 0)) & (occurs <= 1)
        require(in_range, "`occurs` is a probability, above 0 and at most 1")
        marginal = Occasional(marginal, occurs)
    if "maximum_of" in description and "minimum_of" in description:
        raise ValueError("give `maximum_of` or `minimum_of`, not both")
    for key, side in (("maximum_of", 1), ("minimum_of", -1)):
        if key in description:
            require(description[key] > 0, f"`{key}` must be greater than 0")
            marginal = Extreme(marginal, description[key], side)
    return marginal


def family_marginal(description: Description) -> Marginal:
    family = description["distribution"]
    given = {name: value for name, value in description.items() if name in PARAMETERS}
    if "quantiles" in description:
        from kslib.inputs.quantiles import parameters_with_quantiles

        (level, value), *_ = description["quantiles"].items()
        if np.ndim(value):
            require(value > 0, "a quantile that a formula gives beside `cov` must be positive")
            given = parameters_with_quantiles(family, given, {level: 1.0})
            given["mean"] = given["mean"] * value
        else:
            given = parameters_with_quantiles(family, given, description["quantiles"])
    if family in FAMILIES:
        if "parameters" in description:
            raise ValueError("`parameters` is for scipy.NAME; write these beside `distribution`")
        return build_marginal(family, given)
    from kslib.inputs.scipy_marginal import ScipyMarginal

    if given:
        raise ValueError("a SciPy distribution takes SciPy's own names, as `parameters: {loc: ...}`")
    return ScipyMarginal(family.removeprefix("scipy."), description.get("parameters", {}))


def takes_arrays(description: Description, keys: Collection[str]) -> bool:
    """Whether these of its keys may hold arrays."""
    family, own = description["distribution"], set(keys) - MODIFIERS
    if own and "quantiles" in description:  # with a fixed `cov`, one quantile is a scale
        return own == {"quantiles"} and "cov" in description and "shift" not in description and family != "beta"
    return family in FAMILIES or not own
