"""Fitting a family to data by maximum likelihood. Importing this module is slow."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import optimize, stats

from kslib.arrays import Array
from kslib.inputs.extreme_values import GUMBEL_STD
from kslib.inputs.families import POSITIVE
from kslib.inputs.scipy_marginal import scipy_family

_FIXED = {"beta": {"lower", "upper"}, "binomial": {"n"}, "gev": {"shape"}}


def fit_parameters(family: str, given: Mapping[str, Any], x: Array) -> dict[str, Any]:
    """`given`, with the parameters that it lacks. Raises ValueError."""
    allowed = (
        {"parameters"}
        if family.startswith("scipy.")
        else _FIXED.get(family, {"shift"} if family in POSITIVE else ())
    )
    if others := [name for name in given if name not in allowed]:
        raise ValueError(f"`data` takes the place of `{others[0]}`; give one of them")
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        try:
            fitted = _fit(family, given, x)
        except (RuntimeError, ArithmeticError) as error:
            raise ValueError(f"no {family} distribution could be fitted to the data: {error}") from None
    return {
        **given,
        **{key: value if isinstance(value, dict | list) else float(value) for key, value in fitted.items()},
    }


def _fit(family: str, given: Mapping[str, Any], x: Array) -> dict[str, Any]:
    mean, std = x.mean(), x.std()
    if family in POSITIVE:
        return _fit_positive(family, x - given.get("shift", 0.0), given.get("shift", 0.0))
    match family:
        case "empirical":
            return {"values": np.sort(x).tolist()}
        case "discrete":
            values, counts = np.unique(x, return_counts=True)
            return {"values": values.tolist(), "probabilities": (counts / len(x)).tolist()}
        case "normal":
            return {"mean": mean, "std": std}
        case "uniform":
            return {"lower": x.min(), "upper": x.max()}
        case "gumbel" | "gumbel_min":
            location, scale = (stats.gumbel_r if family == "gumbel" else stats.gumbel_l).fit((x - mean) / std)
            return {"location": mean + std * location, "scale": std * scale}
        case "gev":
            return _fit_extreme(x, given.get("shape"))
        case "beta":
            lower, upper = given.get("lower", 0.0), given.get("upper", 1.0)
            _require(x, (lower < x) & (x < upper), f"between `lower` ({lower:g}) and `upper` ({upper:g})")
            return dict(zip(("alpha", "beta"), stats.beta.fit(x, floc=lower, fscale=upper - lower), strict=False))
        case "poisson" | "bernoulli" | "binomial":
            most = {"poisson": np.inf, "bernoulli": 1}.get(family, given.get("n"))
            if most is None:
                raise ValueError("a binomial needs `n` beside `data`")
            _require(x, (x == np.round(x)) & (x >= 0) & (x <= most), f"at the whole numbers from 0 to {most:g}")
            return {"mean": mean} if family == "poisson" else {"p": mean / most}
        case "triangular":
            raise ValueError(
                "a triangular distribution is not fitted to `data`; try `beta` with `lower` and `upper`"
            )
    distribution, fixed = scipy_family(family.removeprefix("scipy."), given.get("parameters", {}))
    held = {f"f{name}": value for name, value in given.get("parameters", {}).items()}
    return {
        "parameters": dict(zip(fixed, map(float, distribution.fit(x, optimizer=_simplex, **held)), strict=True))
    }


def _fit_positive(family: str, x: Array, shift: float) -> dict[str, Any]:
    mend = f"above {shift:g}; for values that are often 0 see `occurs`, and for a lower end `shift`"
    _require(x + shift, x >= 0 if family == "exponential" else x > 0, mend)
    if family == "lognormal":
        return {"log_mean": np.log(x).mean(), "log_std": np.log(x).std()}
    if family == "exponential":
        return {"rate": 1 / x.mean()}
    if family == "gamma":
        shape, _, scale = stats.gamma.fit(x / x.mean(), floc=0)
        return {"shape": shape, "scale": scale * x.mean()}
    # The logarithms follow a Gumbel distribution, whose likelihood has one root.
    logs = np.log(x)
    location, scale = (stats.gumbel_l if family == "weibull" else stats.gumbel_r).fit(
        (logs - logs.mean()) / logs.std()
    )
    return {"shape": 1 / (scale * logs.std()), "scale": np.exp(logs.mean() + location * logs.std())}


def _fit_extreme(x: Array, shape: float | None) -> dict[str, Any]:
    """SciPy's shape has the other sign. The start is a wide Gumbel, whose range holds every value."""
    mean, std = x.mean(), x.std()
    z, start = (x - mean) / std, {"loc": -0.45, "scale": 1 / GUMBEL_STD, "optimizer": _simplex}
    if shape is None:
        c, location, scale = stats.genextreme.fit(z, 0.01, **start)
    else:
        wide = start | {"scale": 1 + 2 * abs(shape) * np.abs(z).max()}
        c, location, scale = stats.genextreme.fit(z, f0=-shape, **wide)
    if shape is None and abs(c) >= 1:
        raise ValueError("the data are too few or too even to fit a gev's `shape`; give it, or use `gumbel`")
    return {"location": mean + std * location, "scale": std * scale, "shape": -c}


def _simplex(function: Any, start: Array, args: tuple[Any, ...], disp: int) -> Array:
    """SciPy's default stops at four digits."""
    return optimize.fmin(function, start, args, xtol=1e-9, ftol=1e-11, maxiter=5000, maxfun=5000, disp=disp)


def _require(x: Array, fits: Any, where: str) -> None:
    if not fits.all():
        raise ValueError(f"the data hold {x[~fits][0]:g}, but this distribution lies {where}")
