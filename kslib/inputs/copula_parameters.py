"""The parameter at which a copula other than the Gaussian has a stated correlation."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

from kslib.arrays import Array
from kslib.inputs.archimedean import ARCHIMEDEAN
from kslib.inputs.marginal import Marginal
from kslib.inputs.student import stretch, to_normal


@lru_cache(maxsize=1024)
def parameter_for(
    family: str, dof: float | None, kind: str, value: float, marginals: tuple[Marginal, Marginal] | None
) -> float:
    """Raises ValueError with the range that can be reached. Only Pearson's correlation needs the `marginals`."""
    least, most = (ARCHIMEDEAN[family].least, ARCHIMEDEAN[family].most) if dof is None else (-1.0, 1.0)
    least = least or 1e-9
    correlation = ARCHIMEDEAN[family].tau if kind == "kendall" else _by_quadrature(family, dof, marginals)
    low, high = correlation(least), correlation(most)
    if not low <= value <= high:
        raise ValueError(f"{0 if abs(low) < 1e-6 else low:.4g} to {high:.4g}")
    return float(brentq(lambda parameter: correlation(parameter or 1e-9) - value, least, most, xtol=1e-11))


def _by_quadrature(
    family: str, dof: float | None, marginals: tuple[Marginal, Marginal] | None
) -> Callable[[float], float]:
    nodes = np.linspace(-9, 9, 121)
    u = np.stack(np.meshgrid(nodes, nodes), axis=-1).reshape(-1, 2)
    weights = np.exp(-np.sum(u**2, axis=1) / 2)
    spherical = u if dof is None else stretch(u, dof)
    first = u[:, 0] if dof is None else to_normal(spherical[:, 0], dof)

    def values(z: Array, which: int) -> Array:
        return marginals[which].to_physical(z) if marginals else ndtr(z)

    def correlation(parameter: float) -> float:
        if dof is None:
            second = ARCHIMEDEAN[family].second(first, u[:, 1], parameter)
        else:
            second = to_normal(spherical @ [parameter, np.sqrt(1 - parameter**2)], dof)
        moments = np.cov(values(first, 0), values(second, 1), aweights=weights, ddof=0)
        return float(moments[0, 1] / np.sqrt(moments[0, 0]) / np.sqrt(moments[1, 1]))

    return correlation
