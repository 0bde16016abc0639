"""From a spec to a problem that can be evaluated. Nothing here calls the model."""

from collections.abc import Callable
from functools import partial
from typing import Any

from kslib.errors import SpecError
from kslib.evaluation.problem import Problem
from kslib.evaluation.systems import System
from kslib.expressions.expression import Expression
from kslib.files.tables import list_names
from kslib.inputs.space import InputSpace
from kslib.models.formulas import Formulas
from kslib.models.isolated import Isolated
from kslib.models.manual import Manual
from kslib.models.model import Model
from kslib.models.python import PythonModel
from kslib.models.returned import Returns
from kslib.options import Section
from kslib.processes.launch import GRACE_SECONDS
from kslib.running.solver import blamed_on, build_program, find_function, list_files
from kslib.running.stored_surrogates import limit_state_from, responses_from
from kslib.spec.function import FunctionKeys, ModelFunction
from kslib.spec.inputs import build_inputs
from kslib.spec.limit_state import LimitStateSpec
from kslib.spec.models import ModelSection, Spec
from kslib.spec.responses import check_responses
from kslib.spec.solver import Solver
from kslib.spec.stand_ins import ManualModel, SurrogateModel

Built = dict[str, Any]
"""The parts that other specs of the same folder have needed. Loading a function takes a process."""


def build_problem(spec: Spec, *, remote: bool = False, built: Built | None = None) -> Problem:
    """Raises SpecError for a missing file, a function that does not fit the inputs, or a bad placeholder."""
    section, built = spec.limit_state, {} if built is None else built
    if section is None:
        raise spec.error(("limit_state",), "this key is missing; give g as an `expression` or in `python`")
    if built.get("stated") != (stated := (id(spec.inputs), id(spec.correlation))):
        built |= {"stated": stated, "spec": spec, "inputs": build_inputs(spec)}
    inputs: InputSpace = built["inputs"]

    def once(part: Section, build: Callable[[], Model]) -> Model:
        if getattr(part, "surrogate", None):  # it is held against the constants
            return build()
        if (key := repr((part, spec.model, inputs.sizes, list(inputs.random)))) not in built:
            built[key] = build()
        return built[key]

    system = None if section.system is None else System(section.system)
    names = [*inputs.sizes, *spec.named_responses]
    limit_state = once(section, partial(_build_limit_state, spec, section, inputs, names))
    black_box = section.black_box or limit_state.gives_verdicts  # a verdict is no response that could be fitted
    if spec.model is None:
        problem = Problem(inputs, limit_state, None, system, black_box)
    else:
        awaited = limit_state.awaited if isinstance(limit_state, Isolated | PythonModel) else ()
        check = partial(check_responses, spec, inputs.sizes, awaited)
        model = once(spec.model, partial(_build_model, spec, spec.model, inputs, remote))
        problem = Problem(inputs, model, limit_state, system, black_box, check)
    if remote and problem.model.has_callable:
        raise SpecError(
            "a callable runs in this process, and cannot travel to a cluster: "
            "leave `scheduler` out, or put the function in a file and name it as in model.py:g"
        )
    return problem


def _build_model(spec: Spec, section: ModelSection, inputs: InputSpace, remote: bool) -> Model:
    if isinstance(section, Solver):
        return build_program(spec, section, inputs.sizes, remote)
    if isinstance(section, ManualModel):
        return Manual(
            section.outputs, frozenset(section.inputs) if section.inputs else None, frozenset(inputs.inputs)
        )
    if isinstance(section, SurrogateModel):
        return responses_from(spec, section.surrogate, inputs)
    function = _build_function(spec, "model", section, "responses")
    with blamed_on(spec, "model", "python"):
        model = function.fitted_to(list(inputs.sizes), optional=True)
        if model.reads is not None and model.reads.isdisjoint(inputs.random):
            raise SpecError(f"the function names no random input; give it any of {list_names(list(inputs.random))}")
    return model


def _build_function(spec: Spec, key: str, section: FunctionKeys, returns: Returns) -> Isolated | PythonModel:
    assert section.python is not None
    with blamed_on(spec, key, "files"):
        data = tuple(file for entry in section.files for file in list_files(spec.folder, entry).values())
    with blamed_on(spec, key, "python"):
        source = find_function(section.python, spec.folder, data)
    fails_if = section.fails_if if isinstance(section, LimitStateSpec) else None
    function = PythonModel(source, section.vectorized, section.arguments == "matrix", returns, fails_if)
    if function.has_callable:
        return function
    return Isolated(function, section.timeout, GRACE_SECONDS if section.grace is None else section.grace)


def _build_limit_state(spec: Spec, section: LimitStateSpec, inputs: InputSpace, names: list[str]) -> Model:
    if section.python:
        function = _build_function(spec, "limit_state", section, "g" if section.system is None else "components")
        with blamed_on(spec, "limit_state", "python"):
            return function.fitted_to(names, spec.model is not None, isinstance(spec.model, ModelFunction))
    if section.surrogate:
        return limit_state_from(spec, section.surrogate, inputs)
    texts = section.components or {"g": section.expression or ""}
    return Formulas({name: Expression(text, section.fails_if) for name, text in texts.items()})
