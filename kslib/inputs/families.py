"""From a distribution's name and the parameters that a user gave to its marginal."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from kslib.inputs.discrete import Binomial, Discrete, DiscreteByPoint, Poisson
from kslib.inputs.distributions import Beta, Gamma, Lognormal, Normal, Triangular, Uniform
from kslib.inputs.extreme_values import (
    GUMBEL_STD,
    GeneralisedExtreme,
    Gumbel,
    PowerOfExponential,
    extreme_with_moments,
    power_with_moments,
)
from kslib.inputs.marginal import Marginal
from kslib.inputs.modified import Shifted
from kslib.inputs.parameters import maths, require

_LARGEST_COUNT = 1e7


def _lognormal_from_moments(mean: float, std: float) -> Marginal:
    of = maths(mean, std)
    log_variance = of.log1p((std / mean) ** 2)
    return Lognormal(of.log(mean) - log_variance / 2, of.sqrt(log_variance))


def _lognormal_from_logarithm(log_mean: float, log_std: float) -> Marginal:
    require(
        (abs(log_mean) <= 100) & (log_std <= 10),
        lambda: (
            f"`log_mean` and `log_std` describe the logarithm, so this variable would be about "
            f"exp({log_mean:g} ± {log_std:g}); for the variable's own moments write `mean` and `std`"
        ),
    )
    return Lognormal(log_mean, log_std)


def _gumbel_from_moments(mean: float, signed_std: float) -> Marginal:
    scale = signed_std / GUMBEL_STD
    return Gumbel(mean - np.euler_gamma * scale, scale)


def _beta_from_moments(mean: float, std: float, lower: float = 0, upper: float = 1) -> Marginal:
    inside = (lower < mean) & (mean < upper)
    require(inside, lambda: f"the mean must lie between `lower` ({lower:g}) and `upper` ({upper:g})")
    widest = np.sqrt((mean - lower) * (upper - mean))
    require(std < widest, lambda: f"with this mean and these bounds, `std` must be less than {widest:.4g}")
    total, share = (widest / std) ** 2 - 1, (mean - lower) / (upper - lower)
    return Beta(lower, upper, total * share, total * (1 - share))


def _triangular(lower: float, mode: float, upper: float) -> Marginal:
    inside = (lower <= mode) & (mode <= upper)
    require(inside, lambda: f"`mode` must lie between `lower` ({lower:g}) and `upper` ({upper:g})")
    return Triangular(lower, upper, mode)


def _discrete(values: list[float], probabilities: list[float] | None = None) -> Marginal:
    count, stated = len(values), probabilities or [1 / len(values)] * len(values)
    require(len(stated) == count, f"there are {count} `values`, but {len(stated)} `probabilities`")
    per_point = _has_arrays([values, stated])
    table = np.stack(np.broadcast_arrays(*values, *stated), axis=-1) if per_point else np.array([*values, *stated])
    chances = table[..., count:]
    total = chances.sum(axis=-1)
    require(chances.min(axis=-1) >= 0, "no probability may be negative")
    require(abs(total - 1) <= 2e-3, lambda: f"the `probabilities` sum to {total:.6g}; make them sum to 1")
    return (DiscreteByPoint if per_point else Discrete)(table[..., :count].astype(float), chances)


def _has_arrays(values: Iterable[Any]) -> bool:
    return any(_has_arrays(value) if isinstance(value, list) else isinstance(value, np.ndarray) for value in values)


def _binomial(n: float, p: float) -> Marginal:
    require((n == np.round(n)) & (n >= 0) & (n <= _LARGEST_COUNT), "`n` must be a whole number, at most 1e7")
    require((p >= 0) & (p <= 1), "`p` must lie between 0 and 1")
    return Binomial(n, p)


def _poisson(mean: float) -> Marginal:
    require((mean >= 0) & (mean <= _LARGEST_COUNT), "a poisson `mean` must lie between 0 and 1e7")
    return Poisson(mean)


# Each family's ways of being stated: the parameters, in the order in which its builder takes them.
FAMILIES: dict[str, dict[str, Callable[..., Marginal]]] = {
    "normal": {"mean, std": Normal},
    "lognormal": {"mean, std": _lognormal_from_moments, "log_mean, log_std": _lognormal_from_logarithm},
    "uniform": {
        "lower, upper": Uniform,
        "mean, std": lambda mean, std: Uniform(mean - math.sqrt(3) * std, mean + math.sqrt(3) * std),
    },
    "gumbel": {"mean, std": _gumbel_from_moments, "location, scale": Gumbel},
    "gumbel_min": {
        "mean, std": lambda mean, std: _gumbel_from_moments(mean, -std),
        "location, scale": lambda location, scale: Gumbel(location, -scale),
    },
    "gev": {"mean, std, shape": extreme_with_moments, "location, scale, shape": GeneralisedExtreme},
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
    "discrete": {"values, probabilities": _discrete},
    "empirical": {"values": _discrete},
    "bernoulli": {"p": lambda p: _binomial(1.0, p)},
    "binomial": {"n, p": _binomial},
    "poisson": {"mean": _poisson},
}

POSITIVE = frozenset({"lognormal", "weibull", "frechet", "gamma", "exponential"})
DISCRETE = frozenset({"discrete", "empirical", "bernoulli", "binomial", "poisson"})
PARAMETERS = frozenset(
    {"cov", "shift", *(name for forms in FAMILIES.values() for form in forms for name in form.split(", "))}
)
_ABOVE_ZERO = ("std", "cov", "log_std", "scale", "rate", "alpha", "beta", "shape")


def build_marginal(family: str, parameters: Mapping[str, Any]) -> Marginal:
    """Raises ValueError, with the mend, if the parameters do not describe a member of the family."""
    values = dict(parameters)
    for name in (name for name in _ABOVE_ZERO if name in values and (name, family) != ("shape", "gev")):
        require(values[name] > 0, f"`{name}` must be greater than 0")
    if "cov" in values and "mean" in values:
        if "std" in values:
            raise ValueError("give `std` or `cov`, not both")
        require(values["mean"] != 0, "`cov` is relative to the mean, which is 0 here; give `std`")
        values["std"] = values.pop("cov") * abs(values["mean"])
    shift = values.pop("shift", None) if family in POSITIVE else None
    form = next((form for form in FAMILIES[family] if set(form.split(", ")) == values.keys()), None)
    if form is None:
        raise ValueError(_wrong_parameters(family, parameters))
    if family in POSITIVE and "mean" in values and shift is not None:
        require(values["mean"] > shift, "`mean` includes `shift`, the lower end, and must be greater than it")
        values["mean"] = values["mean"] - shift
    elif family in POSITIVE and "mean" in values:
        require(values["mean"] > 0, f"a {family} variable is positive, so its mean must be too")
    if "lower" in values:
        require(values["lower"] < values["upper"], "`lower` must be less than `upper`")
    per_point = _has_arrays(values.values())
    try:
        marginal = FAMILIES[family][form](*(values[name] for name in form.split(", ")))
        if per_point or marginal.moments()[1] > 0:
            return marginal if shift is None else Shifted(marginal, shift)
    except ArithmeticError:
        pass
    if family in DISCRETE:
        raise ValueError("it can take only one value; for a constant, write the number alone")
    raise ValueError("these parameters are too large or too small to compute with")


def _wrong_parameters(family: str, parameters: Mapping[str, Any]) -> str:
    accepted = "`data`" if family == "empirical" else " or ".join(f"`{form}`" for form in FAMILIES[family])
    found = f", but has `{', '.join(parameters)}`" if parameters else ""
    if family in POSITIVE and (key := next((k for k in ("lower", "location") if k in parameters), None)):
        found += f"; to move its lower end, write `shift` for `{key}`, or to cut it off, `truncate: [lower, upper]`"
    elif parameters.keys() & {"lower", "upper"} and "lower" not in accepted:
        found += "; to cut it off, write `truncate: [lower, upper]`"
    elif "shift" in parameters and family not in POSITIVE:
        found += f"; `shift` is for {', '.join(sorted(POSITIVE))}"
    return f"{family} takes {accepted}{found}"
