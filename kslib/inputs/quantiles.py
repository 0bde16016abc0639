"""The member of a family that has given quantiles, as a code states a characteristic value."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.optimize import least_squares
from scipy.special import ndtri

from kslib.arrays import Array
from kslib.inputs.families import DISCRETE, FAMILIES, POSITIVE, build_marginal

_FIXED = {"mean", "std", "cov", "shift"}
_ALSO_FIXED = {"gev": {"shape"}, "beta": {"lower", "upper"}}


def parameters_with_quantiles(
    family: str, given: Mapping[str, Any], quantiles: Mapping[float, float]
) -> dict[str, Any]:
    """`given`, with the `mean` and the `std` that it lacks. Raises ValueError."""
    unknown = _unknown(family, given, len(quantiles))
    probabilities, x = np.array(sorted(quantiles.items()), dtype=float).T
    z, lowest = ndtri(probabilities), given.get("shift", 0.0) if family in POSITIVE else -math.inf
    if np.any(np.diff(x) <= 0):
        raise ValueError("of two `quantiles`, the one with the higher probability must be the larger")
    if x[0] <= lowest:
        raise ValueError(f"this {family} variable lies above {lowest:g}, and so must its `quantiles`")
    unit = float(np.ptp(x) or given.get("std") or abs(x[0] - given.get("mean", 0)) or 1)

    def parameters(guess: Array) -> dict[str, Any]:
        """The guess is free of units and of bounds."""
        free = dict(zip(unknown, guess.tolist(), strict=True))
        found = {"std": unit * math.exp(free["std"])} if "std" in free else {}
        if "mean" in free and family in POSITIVE:
            found["mean"] = lowest + (x.mean() - lowest) * math.exp(free["mean"])
        elif "mean" in free:
            found["mean"] = x.mean() + unit * free["mean"]
        return {**given, **{name: float(value) for name, value in found.items()}}

    def misses(guess: Array) -> Array:
        try:
            marginal = build_marginal(family, parameters(guess))
        except (ValueError, OverflowError):
            return np.full(len(x), 1e3)
        with np.errstate(all="ignore"):
            found = marginal.to_physical(z)
            miss = np.log((found - lowest) / (x - lowest)) if family in POSITIVE else np.arcsinh((found - x) / unit)
        return np.nan_to_num(miss, nan=1e3, posinf=1e3, neginf=-1e3)

    for mean, log_std in ((0, -1), (0, -4), (-0.5, -2), (0.5, -2), (0, 2)):
        start = [{"mean": mean, "std": log_std}[name] for name in unknown]
        solution = least_squares(misses, start, method="lm", xtol=1e-15, ftol=1e-15, gtol=1e-15)
        if np.abs(solution.fun).max() < 1e-9:
            return parameters(solution.x)
    beside = " with this " + " and ".join(f"`{name}`" for name in given) if given else ""
    raise ValueError(f"no {family} distribution{beside} has these `quantiles`")


def _unknown(family: str, given: Mapping[str, Any], count: int) -> list[str]:
    if family not in FAMILIES or family in DISCRETE or family == "triangular":
        raise ValueError(f"`quantiles` cannot state a {family} distribution; give its parameters")
    if others := [name for name in given if name not in _FIXED | _ALSO_FIXED.get(family, set())]:
        raise ValueError(f"`quantiles` take the place of `{others[0]}`; give them beside `cov`, `std` or `mean`")
    if family == "gev" and "shape" not in given:
        raise ValueError("a gev needs its `shape` beside `quantiles`")
    unknown = ["mean"] * ("mean" not in given) + ["std"] * (
        family != "exponential" and not given.keys() & {"std", "cov"}
    )
    if len(unknown) != count:
        wanted = (
            "one quantile alone" if family == "exponential" else "two alone, or one beside `cov`, `std` or `mean`"
        )
        raise ValueError(f"of `quantiles`, a {family} distribution takes {wanted}")
    return unknown
