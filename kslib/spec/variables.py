"""The entries of the `inputs` section."""

import math
import re
import unicodedata
from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
from pydantic import (
    AfterValidator,
    BeforeValidator,
    Discriminator,
    Field,
    Tag,
    field_validator,
    model_validator,
)

from kslib.files.text import plain
from kslib.inputs.building import marginal_of
from kslib.inputs.conditional import Key
from kslib.inputs.families import FAMILIES
from kslib.inputs.marginal import Marginal
from kslib.options import Section
from kslib.spec.field import FieldSpec
from kslib.spec.numbers import DecimalMark, Positive, Probability, Real
from kslib.spelling import canonical

MAX_DIMENSION = 100_000

SYNONYMS = {
    **dict.fromkeys(("gaussian", "gauss", "norm"), "normal"),
    **dict.fromkeys(("lognorm", "logn"), "lognormal"),
    **dict.fromkeys(("gumbel max", "gumbel maxima", "gumbel_r"), "gumbel"),
    **dict.fromkeys(("gumbel minima", "gumbel_l"), "gumbel_min"),
    "rectangular": "uniform",
    "weibull min": "weibull",
    "fréchet": "frechet",
    **dict.fromkeys(("generalized extreme value", "generalised extreme value"), "gev"),
    **dict.fromkeys(("categorical", "multinomial"), "discrete"),
    "binom": "binomial",
    **dict.fromkeys(("exp", "expon"), "exponential"),
    **dict.fromkeys(("triangle", "triang"), "triangular"),
}
_NO_DESCRIPTION = {"size", "field", "characteristic", "data"}
MAX_VALUES = 1_000_000


def _open_at(infinity: float) -> BeforeValidator:
    """JSON has no infinity, so an open end is kept as None."""
    spellings = ("-inf", "-infinity", "-∞") if infinity < 0 else ("inf", "infinity", "∞")
    return BeforeValidator(lambda end: None if plain(str(end)).lower().lstrip("+") in spellings else end)


def _as_written(mark: Any) -> Any:
    return str(mark) if isinstance(mark, int | float) else mark


Level = Annotated[float, Field(gt=0, lt=1)]
Interval = tuple[Annotated[Real | None, _open_at(-math.inf)], Annotated[Real | None, _open_at(math.inf)]]


class Marked(Section):
    """The rows that bear a mark in another column."""

    column: Annotated[str, Field(coerce_numbers_to_str=True)]
    """That column's title."""
    mark: Annotated[str, BeforeValidator(_as_written), Field(min_length=1, alias="is")]
    """What its cell holds, such as RunOut."""


Censored = Annotated[
    Annotated[float, Tag("<number>")] | Annotated[Marked, Tag("<marked>")],
    Discriminator(lambda value: "<marked>" if isinstance(value, dict | Marked) else "<number>"),
]


class Data(Section):
    """Test results or measurements, in a column of a table."""

    file: str = Field(min_length=1)
    """A CSV file or a workbook."""
    column: Annotated[str, Field(coerce_numbers_to_str=True)] | None = None
    """Its title. A table of one column needs none."""
    decimal: DecimalMark | None = None
    """The table's decimal mark, where its cells leave that in doubt, as 41,234 does."""
    predictive: bool = False
    """Whether the scatter of the fitted parameters is part of the input."""
    at_least: Censored | None = None
    """Values at or above this, or those that another column marks, are only lower bounds, as run-outs are."""
    at_most: Censored | None = None
    """Values at or below this, or those that another column marks, are only upper bounds."""


class Variable(Section):
    """A random input: one variable, `size` independent copies of it, or a random field."""

    distribution: str = Field(examples=list(FAMILIES))
    """A family's name, or `scipy.NAME` for any continuous distribution of scipy.stats."""
    mean: Real | None = None
    """The mean of the variable itself."""
    std: Positive | None = None
    """The standard deviation of the variable itself."""
    cov: Positive | None = None
    """In place of `std`: the standard deviation over the mean's magnitude."""
    log_mean: Real | None = None
    """Lognormal: the mean of the natural logarithm."""
    log_std: Positive | None = None
    """Lognormal: the standard deviation of the natural logarithm."""
    lower: Real | None = None
    """Uniform, beta, triangular: the least value."""
    upper: Real | None = None
    """Uniform, beta, triangular: the greatest value."""
    mode: Real | None = None
    """Triangular: the most likely value."""
    location: Real | None = None
    """Gumbel, gev: the location."""
    scale: Positive | None = None
    """Gumbel, gev, Weibull, gamma, Fréchet: the scale, in the variable's unit."""
    shape: Real | None = None
    """Weibull, gamma, Fréchet, gev: the shape. For gev, a positive one is a heavy upper tail."""
    shift: Real | None = None
    """Lognormal, Weibull, gamma, Fréchet, exponential: the lower end. `mean` includes it."""
    rate: Positive | None = None
    """Exponential: one over the mean."""
    alpha: Positive | None = None
    """Beta: the shape at the lower end."""
    beta: Positive | None = None
    """Beta: the shape at the upper end."""
    p: Probability | None = None
    """Bernoulli, binomial: the probability of a 1 in each trial."""
    n: Positive | None = None
    """Binomial: the number of trials."""
    values: tuple[Real, ...] | None = Field(None, min_length=1, max_length=MAX_VALUES)
    """Discrete, empirical: the values that it can take."""
    probabilities: tuple[Probability, ...] | None = Field(None, min_length=1, max_length=MAX_VALUES)
    """Discrete: that of each value."""
    quantiles: dict[Level, Real] | None = Field(None, min_length=1, max_length=2)
    """In place of parameters, by probability: {0.05: 355} beside `cov` or `std`, or two alone."""
    data: Data | None = None
    """In place of parameters: values to fit by maximum likelihood, or for `empirical` to use as they are."""
    parameters: dict[str, Real] | None = None
    """For `scipy.NAME`: its shapes, `loc` and `scale`, by SciPy's names."""
    truncate: Interval | None = None
    """[lower, upper], with null for an open end. The parameters describe the distribution before it."""
    occurs: Probability | None = None
    """The probability that the input has its distribution. Otherwise it is 0."""
    maximum_of: Positive | None = None
    """Makes it the largest of so many independent copies. With 0.02, a 50-year maximum gives the annual one."""
    minimum_of: Positive | None = None
    """Makes it the least of so many independent copies."""
    characteristic: Level | None = None
    """The probability of the quantile that is its characteristic value."""
    size: int | None = Field(None, ge=1, le=MAX_DIMENSION)
    """Makes a vector of so many independent copies."""
    field: FieldSpec | None = None
    """Makes a random field, which has this distribution at every point."""

    @property
    def description(self) -> dict[str, Any]:
        """All that it says of the distribution."""
        given = self.model_fields_set - _NO_DESCRIPTION
        keys = (key for key in type(self).model_fields if key in given)
        stated = ((key, value) for key in keys if (value := getattr(self, key)) is not None)
        return {key: list(value) if isinstance(value, tuple) else value for key, value in stated}

    @cached_property
    def formulas(self) -> dict[Key, str]:
        found: dict[Key, str] = {}
        for name, value in self.description.items():
            if isinstance(value, list | dict):
                parts = enumerate(value) if isinstance(value, list) else value.items()
                found |= {(name, inner): part for inner, part in parts if isinstance(part, str)}
            elif isinstance(value, str) and name != "distribution":
                found[name,] = value
        return found

    @property
    def stands_alone(self) -> bool:
        """Whether it needs neither a file nor another input."""
        return self.data is None and not self.formulas

    @cached_property
    def marginal(self) -> Marginal:
        """If it stands alone."""
        return marginal_of(self.description)

    @field_validator("distribution")
    @classmethod
    def _known(cls, name: str) -> str:
        if match := re.fullmatch(r"scipy\.(?:stats\.)?(.+)", name.strip().lower()):
            return f"scipy.{match[1]}"
        try:
            return canonical(name, FAMILIES, SYNONYMS, "distribution")
        except ValueError as error:
            from kslib.inputs.scipy_marginal import scipy_name

            known = scipy_name(name)
            if known and known not in SYNONYMS:
                raise ValueError(f"unknown distribution `{name}`; SciPy has it, so write `scipy.{known}`") from None
            raise ValueError(
                f"{error}{'' if str(error).endswith('?') else ', or any of SciPy as `scipy.NAME`'}"
            ) from None

    @model_validator(mode="after")
    def _describes_a_distribution(self) -> Self:
        if self.size is not None and self.field is not None:
            raise ValueError("a field has one value at each of its points, so it takes no `size`")
        if self.data and self.quantiles:
            raise ValueError("give `data` or `quantiles`, not both")
        if self.stands_alone:
            _ = self.marginal
        return self


def _check_name(name: str) -> str:
    if not name.isidentifier():
        suggestion = re.sub(r"^(?=\d)", "x", re.sub(r"\W+", "_", name)) or "x"
        raise ValueError(f"a name has only letters, digits and _, and no digit first; try `{suggestion}`")
    # Python does the same to a function's parameters: the micro sign becomes the Greek letter.
    return unicodedata.normalize("NFKC", name)


def _form_of(entry: Any) -> str:
    if isinstance(entry, dict | Variable):
        return "<variable>"
    return (
        "<vector>"
        if isinstance(entry, list | tuple) or (isinstance(entry, np.ndarray) and entry.ndim)
        else "<constant>"
    )


InputName = Annotated[str, Field(max_length=200), AfterValidator(_check_name)]
Input = Annotated[
    Annotated[Variable, Tag("<variable>")]
    | Annotated[float, Tag("<constant>")]
    | Annotated[list[float], Field(min_length=1, max_length=MAX_VALUES), Tag("<vector>")],
    Discriminator(_form_of),
]
