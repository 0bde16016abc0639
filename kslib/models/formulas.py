"""Limit states that cost next to nothing: expressions, and stored surrogates."""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, Self

import numpy as np

from kslib.arrays import Function, Indices
from kslib.expressions.expression import Expression
from kslib.models.model import Model, Outputs, Values, as_matrix
from kslib.models.verdicts import g_of_verdicts
from kslib.processes.site import Site


@dataclass(frozen=True)
class Formulas(Model):
    expressions: dict[str, Expression]

    @property
    def kind(self) -> Literal["formula"]:
        return "formula"

    @property
    def definition(self) -> str:
        return repr(
            [
                (name, expression.text, *[expression.fails_if] * (expression.fails_if is not None))
                for name, expression in self.expressions.items()
            ]
        )

    @property
    def gives_verdicts(self) -> bool:
        return any(expression.is_verdict for expression in self.expressions.values())

    @property
    def reads(self) -> frozenset[str]:
        return frozenset(name for expression in self.expressions.values() for name in expression.names)

    def __call__(self, values: Values, site: Site) -> Outputs:
        outputs = {name: expression(values) for name, expression in self.expressions.items()}
        for name, expression in self.expressions.items():
            if expression.is_verdict:
                source = "the expression" if name == "g" else f"the component `{name}`"
                outputs[name] = g_of_verdicts(outputs[name], bool(expression.fails_if), source)
        return outputs


class Prediction(NamedTuple):
    predict: Function
    columns: Indices
    """For each of the surrogate's columns, that of the spec with the same name."""


@dataclass(frozen=True)
class StoredSurrogates(Model):
    predictions: dict[str, Prediction]
    digest: str
    names: frozenset[str] | None = None
    varying: frozenset[str] = frozenset()

    @property
    def kind(self) -> Literal["formula"]:
        return "formula"

    @property
    def definition(self) -> str:
        return self.digest

    @property
    def reads(self) -> frozenset[str] | None:
        return self.names

    def with_varying(self, constants: frozenset[str]) -> Self:
        return replace(self, varying=constants)

    def __call__(self, values: Values, site: Site) -> Outputs:
        x = as_matrix({name: value for name, value in values.items() if name not in self.varying})
        return {
            name: np.asarray(predict(x[:, at]), dtype=float) for name, (predict, at) in self.predictions.items()
        }
