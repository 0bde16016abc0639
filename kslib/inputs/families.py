"""From a distribution's name and the parameters that a user gave to its marginal."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from kslib.inputs.distributions import Beta, Gamma, Lognormal, Normal, Triangular, Uniform
from kslib.inputs.extreme_values import GUMBEL_STD, Gumbel, PowerOfExponential, power_with_moments
from kslib.inputs.marginal import Marginal


def _lognormal_from_moments(mean: float, std: float) -> Marginal:
    log_variance = math.log1p((std / mean) ** 2)
    return Lognormal(math.log(mean) - log_variance / 2, math.sqrt(log_variance))


def _lognormal_from_logarithm(log_mean: float, log_std: float) -> Marginal:
    if abs(log_mean) > 100 or log_std > 10:
        raise ValueError(
            f"`log_mean` and `log_std` describe the logarithm, so this variable would be about "
            f"exp({log_mean:g} ± {log_std:g}); for the variable's own moments write `mean` and `std`"
        )
    return Lognormal(log_mean, log_std)


def _gumbel_from_moments(mean: float, signed_std: float) -> Marginal:
    scale = signed_std / GUMBEL_STD
    return Gumbel(mean - np.euler_gamma * scale, scale)


def _beta_from_moments(mean: float, std: float, lower: float = 0, upper: float = 1) -> Marginal:
    if not lower < mean < upper:
        raise ValueError(f"the mean must lie between `lower` ({lower:g}) and `upper` ({upper:g})")
    widest = math.sqrt((mean - lower) * (upper - mean))
    if std >= widest:
        raise ValueError(f"with this mean and these bounds, `std` must be less than {widest:.4g}")
    total, share = (widest / std) ** 2 - 1, (mean - lower) / (upper - lower)
    return Beta(lower, upper, total * share, total * (1 - share))


def _triangular(lower: float, mode: float, upper: float) -> Marginal:
    if not lower <= mode <= upper:
        raise ValueError(f"`mode` must lie between `lower` ({lower:g}) and `upper` ({upper:g})")
    return Triangular(lower, upper, mode)


# Each family's ways of being stated: the parameters, in the order in which its builder takes them.
FAMILIES: dict[str, dict[str, Callable[..., Marginal]]] = {
    "normal": {"mean, std": Normal},
    "lognormal": {"mean, std": _lognormal_from_moments, "log_mean, log_std": _lognormal_from_logarithm},
    "uniform": {"lower, upper": Uniform},
    "gumbel": {"mean, std": _gumbel_from_moments, "location, scale": Gumbel},
    "gumbel_min": {
        "mean, std": lambda mean, std: _gumbel_from_moments(mean, -std),
        "location, scale": lambda location, scale: Gumbel(location, -scale),
    },
    "weibull": {
        "mean, std": lambda mean, std: power_with_moments(mean, std, heavy_tail=False),
        "shape, scale": lambda shape, scale: PowerOfExponential(1 / shape, scale),
    },
    "frechet": {
        "mean, std": lambda mean, std: power_with_moments(mean, std, heavy_tail=True),
        "shape, scale": lambda shape, scale: PowerOfExponential(-1 / shape, scale),
    },
    "gamma": {"mean, std": lambda mean, std: Gamma((mean / std) ** 2, std**2 / mean), "shape, scale": Gamma},
    "exponential": {
        "rate": lambda rate: PowerOfExponential(1, 1 / rate),
        "mean": lambda mean: PowerOfExponential(1, mean),
    },
    "beta": {
        "alpha, beta, lower, upper": lambda alpha, beta, lower, upper: Beta(lower, upper, alpha, beta),
        "mean, std, lower, upper": _beta_from_moments,
        "alpha, beta": lambda alpha, beta: Beta(0, 1, alpha, beta),
        "mean, std": _beta_from_moments,
    },
    "triangular": {"lower, mode, upper": _triangular},
}
POSITIVE = frozenset({"lognormal", "weibull", "frechet", "gamma", "exponential"})


def build_marginal(family: str, parameters: Mapping[str, float]) -> Marginal:
    """Raises ValueError, with the mend, if the parameters do not describe a member of the family."""
    values = dict(parameters)
    if "cov" in values and "mean" in values:
        if "std" in values:
            raise ValueError("give `std` or `cov`, not both")
        if values["mean"] == 0:
            raise ValueError("`cov` is relative to the mean, which is 0 here; give `std`")
        values["std"] = values.pop("cov") * abs(values["mean"])
    form = next((form for form in FAMILIES[family] if set(form.split(", ")) == values.keys()), None)
    if form is None:
        accepted = " or ".join(f"`{form}`" for form in FAMILIES[family])
        found = f", but has `{', '.join(parameters)}`" if parameters else ""
        if values.keys() & {"lower", "upper"} and "lower" not in accepted:
            found += "; to cut it off, write `truncate: [lower, upper]`"
        raise ValueError(f"{family} takes {accepted}{found}")
    if family in POSITIVE and values.get("mean", 1) <= 0:
        raise ValueError(f"a {family} variable is positive, so its mean must be too")
    if values.get("lower", -math.inf) >= values.get("upper", math.inf):
        raise ValueError("`lower` must be less than `upper`")
    try:
        marginal = FAMILIES[family][form](*(values[name] for name in form.split(", ")))
        if marginal.moments()[1] > 0:
            return marginal
    except ArithmeticError:
        pass
    raise ValueError("these parameters are too large or too small to compute with")
