"""The likeliest member of a family, ours or SciPy's."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from kslib.arrays import Array
from kslib.inputs.families import POSITIVE
from kslib.inputs.inference.family import Continuous, Counts, Family
from kslib.inputs.inference.sample import AT_LEAST, AT_MOST, EXACT, Sample
from kslib.inputs.inference.search import SCIPY_ERRORS, checked_maximum, rough_maxima
from kslib.inputs.scipy_marginal import scipy_family

Parameters = dict[str, Any]


class _Form(NamedTuple):
    """One of our families in SciPy's terms."""

    law: Any
    ours: Callable[..., Parameters]
    """From SciPy's shapes, location and scale."""
    of_logarithm: bool = False


def _located(location: float, scale: float) -> Parameters:
    return {"location": location, "scale": scale}


def _powered(location: float, scale: float) -> Parameters:
    return {"shape": 1 / scale, "scale": float(np.exp(location))}


_FORMS = {
    "normal": _Form(stats.norm, lambda mean, std: {"mean": mean, "std": std}),
    "lognormal": _Form(stats.norm, lambda mean, std: {"log_mean": mean, "log_std": std}, of_logarithm=True),
    "uniform": _Form(stats.uniform, lambda lower, width: {"lower": lower, "upper": lower + width}),
    "gumbel": _Form(stats.gumbel_r, _located),
    "gumbel_min": _Form(stats.gumbel_l, _located),
    "gev": _Form(stats.genextreme, lambda c, *others: _located(*others) | {"shape": -c}),
    "weibull": _Form(stats.gumbel_l, _powered, of_logarithm=True),
    "frechet": _Form(stats.gumbel_r, _powered, of_logarithm=True),
    "gamma": _Form(stats.gamma, lambda shape, _, scale: {"shape": shape, "scale": scale}),
    "exponential": _Form(stats.expon, lambda _, scale: {"rate": 1 / scale}),
    "beta": _Form(stats.beta, lambda alpha, beta, *_: {"alpha": alpha, "beta": beta}),
}
_MAY_BE_GIVEN = {"beta": {"lower", "upper"}, "binomial": {"n"}, "gev": {"shape"}} | {
    name: {"shift"} for name in POSITIVE
}
LISTING = frozenset({"empirical", "discrete"})
"""These only list the data, and have no parameters to fit."""


class Fit(NamedTuple):
    parameters: Parameters
    """The given ones too."""
    family: Family | None
    notes: tuple[str, ...] = ()


@contextmanager
def quietly() -> Iterator[None]:
    """Most members of a family are absurd, and SciPy says so."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        try:
            yield
        except SCIPY_ERRORS as error:
            raise ValueError(f"SciPy cannot compute with this family for these data: {error}") from None


def fit(name: str, given: Mapping[str, Any], x: Array, sides: Array, within: tuple[float, float] | None) -> Fit:
    """See `Sample` for the last two. Raises ValueError."""
    allowed = {"parameters"} if name.startswith("scipy.") else _MAY_BE_GIVEN.get(name, set())
    if others := [key for key in given if key not in allowed]:
        raise ValueError(f"`data` takes the place of `{others[0]}`; give one of them")
    if name in LISTING and sides.any():
        raise ValueError(f"{name} takes each value as it is, and so no censored ones; fit a family to them")
    with quietly():
        family = None if name in LISTING else _family(name, given, Sample.of(x, sides, within))
        exact = None if sides.any() or (within and name != "uniform") else _known_maximum(name, given, x)
        if exact or family is None:
            return Fit({**given, **(exact or {})}, family)
        if not family.starts.shape[1]:
            raise ValueError("`parameters` leaves nothing to fit; remove one of them, or `data`")
        found, notes = _likeliest(name, family, family.sample)
    if name == "gev" and "shape" not in given and (notes or abs(found["c"]) >= 1):
        raise ValueError("the data are too few or too even to fit a gev's `shape`; give it, or use `gumbel`")
    if name in _FORMS:
        found = _FORMS[name].ours(*found.values())
    return Fit({**given, **({"parameters": found} if name.startswith("scipy.") else found)}, family, notes)


def _family(name: str, given: Mapping[str, Any], sample: Sample) -> Family:
    x, shift = sample.x, given.get("shift", 0.0)
    if name in ("poisson", "bernoulli", "binomial"):
        most = {"poisson": np.inf, "bernoulli": 1}.get(name, given.get("n"))
        if most is None:
            raise ValueError("a binomial needs `n` beside `data`")
        _require(x, (x == np.round(x)) & (x >= 0) & (x <= most), f"at the whole numbers from 0 to {most:g}")
        return Counts(sample, None if name == "poisson" else most)
    if name == "triangular":
        raise ValueError("a triangular distribution is not fitted to `data`; try `beta` with `lower` and `upper`")
    if name.startswith("scipy."):
        held = given.get("parameters", {})
        return Continuous(scipy_family(name.removeprefix("scipy."), held)[0], held, sample)
    form, held = _FORMS[name], {"c": -given["shape"]} if "shape" in given else {}
    if name in POSITIVE:
        mend = f"above {shift:g}; for values that are often 0 see `occurs`, and for a lower end `shift`"
        _require(x, x >= shift if name == "exponential" else x > shift, mend)
        held = {} if form.of_logarithm else {"loc": shift}
    if name == "beta":
        lower, upper = given.get("lower", 0.0), given.get("upper", 1.0)
        _require(x, (lower < x) & (x < upper), f"between `lower` ({lower:g}) and `upper` ({upper:g})")
        held = {"loc": lower, "scale": upper - lower}
    return Continuous(form.law, held, sample, shift if form.of_logarithm else None)


def _known_maximum(name: str, given: Mapping[str, Any], x: Array) -> Parameters | None:
    """Where the likelihood of complete data has one root. Stored calls are found by the last bit of these."""
    x = x - given.get("shift", 0.0)
    match name:
        case "empirical":
            return {"values": np.sort(x).tolist()}
        case "discrete":
            values, counts = np.unique(x, return_counts=True)
            return {"values": values.tolist(), "probabilities": (counts / len(x)).tolist()}
        case "normal" | "lognormal":
            y = np.log(x) if _FORMS[name].of_logarithm else x
            return _FORMS[name].ours(float(y.mean()), float(y.std()))
        case "gumbel" | "gumbel_min" | "weibull" | "frechet":
            y = np.log(x) if _FORMS[name].of_logarithm else x
            location, scale = _FORMS[name].law.fit((y - y.mean()) / y.std())
            return _FORMS[name].ours(float(y.mean() + location * y.std()), float(scale * y.std()))
        case "gamma":
            shape, _, scale = stats.gamma.fit(x / x.mean(), floc=0)
            return {"shape": float(shape), "scale": float(scale * x.mean())}
        case "uniform":
            return {"lower": float(x.min()), "upper": float(x.max())}
        case "exponential":
            return {"rate": float(1 / x.mean())}
        case "poisson":
            return {"mean": float(x.mean())}
        case "bernoulli" | "binomial":
            return {"p": float(x.mean() / given.get("n", 1))}
    return None


def _likeliest(name: str, family: Family, sample: Sample) -> tuple[dict[str, float], tuple[str, ...]]:
    """The highest maximum that is no pole. Where an end of the range runs into a datum, that counts as censored."""
    grouped, poles = sample.grouped(), []
    for point in rough_maxima(lambda rows: grouped.log_likelihood(family.members(rows)), family.starts):
        if (pole := family.pole_at(point, sample)) is None:
            if (top := checked_maximum(lambda rows: sample.log_likelihood(family.members(rows)), point)) is None:
                continue
            if (pole := family.pole_at(top, sample)) is None:
                return _possible(name, family, top), ()
        poles.append(pole)
    for value, side, end in zip(sample.ends, (AT_MOST, AT_LEAST), ("lower", "upper"), strict=True):
        if value in poles:
            found, notes = _likeliest(name, family, sample.censored_at(value, side))
            note = (
                f"the likelihood of {name} keeps growing as its {end} end nears the datum {value:g}, "
                "which is therefore taken as censored. If that end is known, give it in `parameters`."
            )
            return found, (note, *notes)
    raise ValueError(
        f"the likelihood of {name} has no maximum for these data; give some parameters, or try another family"
    )


def _possible(name: str, family: Family, point: Array) -> dict[str, float]:
    """The parameters, once it is certain that rounding has left every datum possible."""
    found, sample = family.parameters(point), family.sample
    if isinstance(family, Continuous):
        x = sample.x[sample.sides == EXACT]
        fits = np.isfinite(replace(family, held=found).members(np.empty((1, 0))).log_density(x)[0])
        if not fits.all():
            raise ValueError(f"the data hold {x[~fits][0]:g}, which a {name} that fits the others cannot take")
    return found


def _require(x: Array, fits: Any, where: str) -> None:
    if not fits.all():
        raise ValueError(f"the data hold {x[~fits][0]:g}, but this distribution lies {where}")
