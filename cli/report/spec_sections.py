"""The sections that runs and fits share: the problem as understood, and how to repeat the work."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import yaml
from scipy.special import ndtri

from kslib.spec.function import ModelFunction
from kslib.spec.models import Spec
from kslib.spec.stand_ins import ManualModel, SurrogateModel
from kslib.spec.variables import Variable
from reliab_cli.report.document import Cell, Document, number, percent

_TAIL = 0.001


def inputs_section(document: Document, result: dict[str, Any]) -> None:
    spec = Spec.model_validate(result["spec"])
    document.heading("Inputs")
    header = ["input", "distribution", "mean", "std", f"{_TAIL:.1%} quantile", f"{1 - _TAIL:.1%} quantile"]
    document.table(header, _input_rows(spec), text_columns=2)
    for name, field in result.get("fields", {}).items():
        left_out = percent(field["truncation_error"])
        document.paragraph(f"{name} has {field['terms']:,} terms, which leave out {left_out} of its variance.")
    if spec.correlation and spec.correlation.pairs:
        document.table(["input", "input", f"correlation ({spec.correlation.kind})"], spec.correlation.pairs, 2)
    elif spec.correlation:
        document.paragraph(f"The inputs are correlated ({spec.correlation.kind}); the spec below has the matrix.")

    if isinstance(spec.model, ModelFunction):
        document.paragraph(f"The responses are those of {spec.model.python}.")
    elif isinstance(spec.model, ManualModel):
        document.paragraph("The responses are those of runs that were made by hand.")
    elif isinstance(spec.model, SurrogateModel):
        document.paragraph(
            f"The responses are those of the surrogates in {', '.join(spec.model.surrogate.values())}."
        )
    if limit_state := spec.limit_state:
        document.paragraph("Failure is g ≤ 0, where g is given by:" if "pf" in result else "g is given by:")
        stated = limit_state.model_dump(mode="json", exclude_defaults=True)
        document.code(limit_state.expression or _as_yaml(stated))


def _input_rows(spec: Spec) -> Iterator[list[Cell]]:
    for name, entry in spec.inputs.items():
        if isinstance(entry, Variable):
            quantiles = entry.marginal.to_physical(ndtri(np.array([_TAIL, 1 - _TAIL])))
            yield [name, _kind(entry), *map(float, entry.marginal.moments()), *quantiles.tolist()]
        else:
            yield [name, "constant", entry, "", "", ""]


def _kind(variable: Variable) -> str:
    words = [variable.distribution]
    if variable.truncate:
        words.append("truncated to [{}, {}]".format(*map(number, variable.marginal.bounds)))
    if variable.size:
        words.append(f"{variable.size:,} independent copies")
    if variable.field:
        lengths = " × ".join(map(number, variable.field.lengths))
        words.append(f"field with {variable.field.kernel} kernel, length {lengths}")
    return ", ".join(words)


def repeat_section(document: Document, result: dict[str, Any], command: str) -> None:
    document.heading("To repeat it")
    document.paragraph(f"Save this spec beside the original, and give it to reliab {command}.")
    document.code(_as_yaml(result["spec"]))
    timing = result["timing"]
    document.paragraph(
        f"It took {timing['total']:,.1f} s, with {timing['model']:,.1f} s in the model. {versions(result)}",
        "note",
    )


def versions(result: dict[str, Any]) -> str:
    return "Versions: " + ", ".join(f"{name} {version}" for name, version in result["versions"].items()) + "."


class _Dumper(yaml.SafeDumper):
    """Writes a formula of several lines as it would be typed."""


_Dumper.add_representer(
    str,
    lambda dumper, text: dumper.represent_scalar("tag:yaml.org,2002:str", text, "|" if "\n" in text else None),
)


def _as_yaml(mapping: dict[str, Any]) -> str:
    """One line for each small mapping, as in the examples."""
    node = _Dumper(None, default_flow_style=None, sort_keys=False).represent_data(mapping)  # type: ignore[arg-type]
    for section in (node, *(value for _, value in node.value)):
        if isinstance(section, yaml.MappingNode):
            section.flow_style = False
    return yaml.serialize(node, allow_unicode=True, width=1000)
