"""The `design` section: what may be varied, what it costs, and what else must hold."""

import re
import unicodedata
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from kslib.expressions.expression import Expression
from kslib.expressions.syntax import ExpressionError
from kslib.inputs.space import Constant
from kslib.options import Section
from kslib.spec.limit_state import Formula
from kslib.spec.origin import Fault, Place
from kslib.spec.variables import Variable
from kslib.spelling import did_you_mean

MOST_VARIED = 30
_DOT = "\u02d1"  # a letter to the formula language, so that `X1.mean` can be one name in it
_PARAMETER = re.compile(r"(?<![\w.])([^\W\d]\w*)\.(?=[^\W\d])")

Inputs = Mapping[str, Variable | Constant]


def symbol_of(key: str) -> str:
    """The name that a constant or a parameter has in formulas."""
    return key.replace(".", _DOT)


def _two_bounds(bounds: Any) -> Any:
    if not isinstance(bounds, list | tuple) or len(bounds) != 2:
        raise ValueError("give its two bounds, as in [150, 350]")
    return bounds


def _rising(bounds: tuple[float, float]) -> tuple[float, float]:
    if not bounds[0] < bounds[1]:
        raise ValueError("the lower bound comes first, and must be less than the upper one")
    return bounds


Bounds = Annotated[tuple[float, float], BeforeValidator(_two_bounds), AfterValidator(_rising)]
Varied = Annotated[str, AfterValidator(lambda key: unicodedata.normalize("NFKC", key))]
Conditions = Annotated[
    tuple[Formula, ...], BeforeValidator(lambda given: [given] if isinstance(given, str) else given)
]


class DesignSpec(Section):
    """What `reliab design` chooses. `reliab run` uses the values in `inputs`."""

    vary: dict[Varied, Bounds] = Field(min_length=1, max_length=MOST_VARIED)
    """Constants such as `b`, or parameters such as `X1.mean`, each with its bounds."""
    minimize: Formula
    """The cost: a formula of constants and parameters."""
    subject_to: Conditions = Field((), max_length=1000)
    """Inequalities of the same, such as `h <= b`."""

    @cached_property
    def objective(self) -> Expression:
        return _parsed(self.minimize)

    @cached_property
    def margins(self) -> list[Expression]:
        """Positive where each condition holds."""
        return [_parsed(text, False) for text in self.subject_to]


def _parsed(text: str, fails_if: bool | None = None) -> Expression:
    return Expression(_PARAMETER.sub(rf"\1{_DOT}", text), fails_if)


def stated_numbers(inputs: Inputs) -> dict[str, Constant]:
    """The constants, and the parameters that are given as numbers, by the keys of `vary`."""
    numbers: dict[str, Constant] = {}
    for name, entry in inputs.items():
        if isinstance(entry, Variable):
            numbers |= {f"{name}.{key}": x for key, x in entry.description.items() if isinstance(x, float)}
        else:
            numbers[name] = entry
    return numbers


def check_design(design: DesignSpec, inputs: Inputs) -> Iterator[Fault]:
    numbers = stated_numbers(inputs)
    for key in (key for key in design.vary if not isinstance(numbers.get(key), float)):
        yield Fault(("design", "vary", key), _why_not_varied(key, inputs, numbers))
    sizes = {symbol_of(key): len(x) if isinstance(x, list) else None for key, x in numbers.items()}
    sizes |= {symbol_of(key): None for key in design.vary if key not in inputs and key not in numbers}
    texts: dict[Place, str] = {("design", "subject_to", i): text for i, text in enumerate(design.subject_to)}
    for place, text in {("design", "minimize"): design.minimize, **texts}.items():
        for message in _faults_of(text, place in texts, sizes, inputs, set(map(symbol_of, design.vary))):
            yield Fault(place, message.replace(_DOT, "."))


def _why_not_varied(key: str, inputs: Inputs, numbers: Mapping[str, Constant]) -> str:
    name = re.split(r"[.\[]", key)[0]
    if isinstance(entry := inputs.get(name), Variable):
        own = [other for other in numbers if other.startswith(f"{name}.")]
        if not own:
            return f"`{name}` states no parameter as a number; vary a constant that its formulas read"
        return f"only a parameter that `{name}` states as a number can be varied: {', '.join(own)}"
    if entry is not None:
        return (
            f"`{name}` is a vector; give each value that varies a constant of its own" * isinstance(entry, list)
            or f"`{name}` is a constant, and has no parameters; vary `{name}` itself"
        )
    hint = did_you_mean(key, numbers)
    return f"there is no such input{hint if hint.endswith('?') else f'; give `{name}` any value under `inputs`'}"


def _faults_of(
    text: str, is_condition: bool, sizes: Mapping[str, int | None], inputs: Inputs, varied: set[str]
) -> Iterator[str]:
    try:
        formula = _parsed(text, False if is_condition else None)
    except ExpressionError as error:
        yield str(error)
        return
    if random := sorted(name for name in formula.names if isinstance(inputs.get(name), Variable)):
        yield f"`{random[0]}` is random; use constants, or parameters such as `{random[0]}.mean`"
    elif errors := formula.errors(sizes, comparison=True):
        yield from map(str, errors)
    elif formula.is_verdict:
        yield "write an inequality, as in h <= b; for an equality, vary one side and compute the other from it"
    elif not is_condition and formula.errors(sizes):
        yield "the cost is a formula such as b * h, not a comparison; that belongs in `subject_to`"
    elif not is_condition and formula.names.isdisjoint(varied):
        yield "the cost depends on nothing that `vary` lists"
