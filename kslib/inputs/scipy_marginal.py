"""Any continuous distribution of scipy.stats. Importing this module is slow."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import stats

from kslib.arrays import Array
from kslib.inputs.marginal import LARGEST_U, UnderflowingMarginal, by_tail, from_tails
from kslib.spelling import canonical, did_you_mean

_OTHER_NAMES = {
    "student": "t",
    "studentt": "t",
    "chisquared": "chi2",
    "chisquare": "chi2",
    "gpd": "genpareto",
    "generalizedpareto": "genpareto",
    "loglogistic": "fisk",
}


def scipy_name(name: str) -> str | None:
    """The continuous distribution that a name may mean."""
    try:
        return canonical(name, _continuous(), _OTHER_NAMES, "")
    except ValueError:
        return None


def _continuous() -> list[str]:
    return [key for key, value in vars(stats).items() if isinstance(value, stats.rv_continuous)]


def scipy_family(name: str, parameters: Mapping[str, float]) -> tuple[Any, list[str]]:
    """With the names of all its parameters, in SciPy's order."""
    if isinstance(getattr(stats, name, None), stats.rv_discrete):
        raise ValueError(f"scipy.{name} is discrete; use `discrete`, `bernoulli`, `binomial` or `poisson`")
    family = getattr(stats, canonical(name, _continuous(), {}, "SciPy distribution"))
    shapes = (family.shapes or "").replace(",", " ").split()
    accepted = [*shapes, "loc", "scale"]
    for key in parameters:
        if key not in accepted:
            raise ValueError(f"scipy.{name} has no parameter `{key}`{did_you_mean(key, accepted)}")
    return family, accepted


class ScipyMarginal(UnderflowingMarginal):
    def __init__(self, name: str, parameters: Mapping[str, float]) -> None:
        family, (*shapes, _, _) = scipy_family(name, parameters)
        if missing := [shape for shape in shapes if shape not in parameters]:
            raise ValueError(f"scipy.{name} needs `parameters: {{{': ..., '.join(missing)}: ...}}`")
        self._frozen = family(**parameters)
        with np.errstate(all="ignore"):
            if np.isnan(self.bounds).any():
                raise ValueError(f"scipy.{name} is not defined for {dict(parameters)}")

    @property
    def bounds(self) -> tuple[float, float]:
        lower, upper = self._frozen.support()
        return float(lower), float(upper)

    def to_physical(self, u: Array) -> Array:
        u = np.clip(u, -LARGEST_U, LARGEST_U)
        with np.errstate(all="ignore"):
            x = by_tail(u, self._frozen.ppf, self._frozen.isf)
            # Many of SciPy's quantile functions go through 1 - q, which loses the tail.
            suspect = np.asarray(np.abs(u) > 5)
            if suspect.any():
                suspect[suspect] = ~(np.abs(self._to_standard(x[suspect]) - u[suspect]) < 1e-8)
            if suspect.any():
                x[suspect] = self._bisect(u[suspect])
        return x

    def _bisect(self, u: Array) -> Array:
        """Search in asinh(x), which spans every magnitude, from the median out towards the bound."""
        lower, upper = np.clip(self.bounds, -1e150, 1e150)
        inner = np.full(u.shape, np.arcsinh(self._frozen.median()))
        outer = np.arcsinh(np.where(u < 0, lower, upper))
        for _ in range(64):
            middle = (inner + outer) / 2
            short = np.abs(self._to_standard(np.sinh(middle))) < np.abs(u)
            inner, outer = np.where(short, middle, inner), np.where(short, outer, middle)
        return np.sinh(inner)

    def _to_standard(self, x: Array) -> Array:
        return from_tails(self._frozen.cdf(x), self._frozen.sf(x))

    def log_density(self, x: Array) -> Array:
        return self._frozen.logpdf(x)

    def moments(self) -> tuple[float, float]:
        mean, std = (float(value) for value in (self._frozen.mean(), self._frozen.std()))
        return math.inf if math.isnan(mean) else mean, math.inf if math.isnan(std) else std
