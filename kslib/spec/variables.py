"""The entries of the `inputs` section."""

import math
import re
import unicodedata
from functools import cached_property
from typing import Annotated, Any, Self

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
from kslib.inputs.families import FAMILIES, build_marginal
from kslib.inputs.marginal import Marginal
from kslib.options import Section
from kslib.spec.field import FieldSpec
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
    **dict.fromkeys(("exp", "expon"), "exponential"),
    **dict.fromkeys(("triangle", "triang"), "triangular"),
}
_PARAMETERS = frozenset(name for forms in FAMILIES.values() for form in forms for name in form.split(", ")) | {
    "cov"
}


def _open_at(infinity: float) -> BeforeValidator:
    """JSON has no infinity, so an open end is kept as None."""
    spellings = ("-inf", "-infinity", "-∞") if infinity < 0 else ("inf", "infinity", "∞")
    return BeforeValidator(lambda end: None if plain(str(end)).lower().lstrip("+") in spellings else end)


# Within these bounds a variance can be computed.
Real = Annotated[float, Field(ge=-1e100, le=1e100)]
Positive = Annotated[float, Field(gt=0, le=1e100)]
Interval = tuple[Annotated[Real | None, _open_at(-math.inf)], Annotated[Real | None, _open_at(math.inf)]]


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
    """Gumbel: the most likely value."""
    scale: Positive | None = None
    """Gumbel, Weibull, gamma, Fréchet: the scale, in the variable's unit."""
    shape: Positive | None = None
    """Weibull, gamma, Fréchet: the shape."""
    rate: Positive | None = None
    """Exponential: one over the mean."""
    alpha: Positive | None = None
    """Beta: the shape at the lower end."""
    beta: Positive | None = None
    """Beta: the shape at the upper end."""
    parameters: dict[str, float] | None = None
    """For `scipy.NAME`: its shapes, `loc` and `scale`, by SciPy's names."""
    truncate: Interval | None = None
    """[lower, upper], with null for an open end. The parameters describe the distribution before it."""
    size: int | None = Field(None, ge=1, le=MAX_DIMENSION)
    """Makes a vector of so many independent copies."""
    field: FieldSpec | None = None
    """Makes a random field, which has this distribution at every point."""

    @cached_property
    def marginal(self) -> Marginal:
        given = {name: value for name, value in self if name in _PARAMETERS and value is not None}
        marginal: Marginal
        if self.distribution in FAMILIES:
            if self.parameters is not None:
                raise ValueError("`parameters` is for scipy.NAME; write these beside `distribution`")
            marginal = build_marginal(self.distribution, given)
        else:
            from kslib.inputs.scipy_marginal import ScipyMarginal

            if given:
                raise ValueError("a SciPy distribution takes SciPy's own names, as `parameters: {loc: ...}`")
            marginal = ScipyMarginal(self.distribution.removeprefix("scipy."), self.parameters or {})
        if self.truncate is None:
            return marginal
        from kslib.inputs.truncation import Truncated

        lower, upper = self.truncate
        if lower is not None and upper is not None and lower >= upper:
            raise ValueError("`truncate` is [lower, upper], with lower less than upper")
        return Truncated(marginal, -math.inf if lower is None else lower, math.inf if upper is None else upper)

    @field_validator("distribution")
    @classmethod
    def _known(cls, name: str) -> str:
        if match := re.fullmatch(r"scipy\.(?:stats\.)?(.+)", name.strip().lower()):
            return f"scipy.{match[1]}"
        return canonical(name, FAMILIES, SYNONYMS, "distribution")

    @model_validator(mode="after")
    def _describes_a_distribution(self) -> Self:
        if self.size is not None and self.field is not None:
            raise ValueError("a field has one value at each of its points, so it takes no `size`")
        _ = self.marginal
        return self


def _check_name(name: str) -> str:
    if not name.isidentifier():
        suggestion = re.sub(r"^(?=\d)", "x", re.sub(r"\W+", "_", name)) or "x"
        raise ValueError(f"a name has only letters, digits and _, and no digit first; try `{suggestion}`")
    # Python does the same to a function's parameters: the micro sign becomes the Greek letter.
    return unicodedata.normalize("NFKC", name)


def _form_of(entry: Any) -> str:
    return "<variable>" if isinstance(entry, dict | Variable) else "<constant>"


InputName = Annotated[str, Field(max_length=200), AfterValidator(_check_name)]
Input = Annotated[
    Annotated[Variable, Tag("<variable>")] | Annotated[float, Tag("<constant>")], Discriminator(_form_of)
]
