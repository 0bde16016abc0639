"""A distribution's parameter, which is a number or a formula that gives one, and a table's decimal mark."""

import re
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag

from kslib.expressions.syntax import ExpressionError, parse
from kslib.files.numerals import MARKS
from kslib.spelling import lowercase

_NAME_BESIDE_OPERATOR = re.compile(r"[^\W\d]\w*\s*[-+*/^(]|[-+*/^(]\s*[^\W\d]")
_WITH_A_UNIT = re.compile(r"\s*[-+]?[\d.,]+\s*[^\W\d]")


def _form_of(value: Any) -> str:
    """Text that is a slip in a number, such as `355 MPa`, gets a number's message."""
    if not isinstance(value, str) or value.lower() in ("true", "false"):
        return "<number>"
    try:
        float(value)
        return "<number>"
    except ValueError:
        pass
    try:
        parse(value)
    except ExpressionError:
        return (
            "<formula>"
            if _NAME_BESIDE_OPERATOR.search(value[:1000]) and not _WITH_A_UNIT.match(value)
            else "<number>"
        )
    return "<formula>"


def _parses(text: str) -> str:
    parse(text)  # its error is a ValueError, as a validator's must be
    return text


_Formula = Annotated[str, AfterValidator(_parses), Tag("<formula>")]
# Within these bounds a variance can be computed.
Real = Annotated[Annotated[float, Field(ge=-1e100, le=1e100), Tag("<number>")] | _Formula, Discriminator(_form_of)]
Positive = Annotated[Annotated[float, Field(gt=0, le=1e100), Tag("<number>")] | _Formula, Discriminator(_form_of)]
Probability = Annotated[Annotated[float, Field(ge=0, le=1), Tag("<number>")] | _Formula, Discriminator(_form_of)]
DecimalMark = Annotated[Literal["point", "comma", ".", ","], BeforeValidator(lowercase), AfterValidator(MARKS.get)]
