"""From a spec to a problem that can be evaluated. Nothing here calls the model."""

from functools import partial

import numpy as np

from kslib.errors import SpecError, StorageError
from kslib.evaluation.problem import Problem, physical_columns
from kslib.evaluation.systems import System
from kslib.expressions.expression import Expression
from kslib.files.tables import list_names
from kslib.inputs.space import InputSpace
from kslib.models.fingerprints import digest_files
from kslib.models.formulas import Formulas, StoredSurrogate
from kslib.models.isolated import Isolated
from kslib.models.model import Model
from kslib.models.python import PythonModel
from kslib.models.returned import Returns
from kslib.processes.launch import GRACE_SECONDS
from kslib.running.solver import blamed_on, build_program, find_function, list_files
from kslib.spec.function import FunctionKeys, ModelFunction
from kslib.spec.inputs import build_inputs
from kslib.spec.limit_state import LimitStateSpec
from kslib.spec.models import Spec
from kslib.spec.responses import check_responses
from kslib.spec.solver import Solver


def build_problem(spec: Spec, *, remote: bool = False) -> Problem:
    """Raises SpecError for a missing file, a function that does not fit the inputs, or a bad placeholder."""
    section = spec.limit_state
    if section is None:
        raise spec.error(("limit_state",), "this key is missing; give g as an `expression` or in `python`")
    inputs = build_inputs(spec)
    system = None if section.system is None else System(section.system)
    names = [*inputs.sizes, *(spec.model.outputs if isinstance(spec.model, Solver) else ())]
    limit_state = _build_limit_state(spec, section, inputs, names)
    black_box = section.black_box or limit_state.gives_verdicts  # a verdict is no response that could be fitted
    if spec.model is None:
        problem = Problem(inputs, limit_state, None, system, black_box)
    else:
        awaited = limit_state.awaited if isinstance(limit_state, Isolated | PythonModel) else ()
        check = partial(check_responses, spec, inputs.sizes, awaited)
        model = _build_model(spec, spec.model, inputs, remote)
        problem = Problem(inputs, model, limit_state, system, black_box, check)
    if remote and problem.model.has_callable:
        raise SpecError(
            "a callable runs in this process, and cannot travel to a cluster: "
            "leave `scheduler` out, or put the function in a file and name it as in model.py:g"
        )
    return problem


def _build_model(spec: Spec, section: Solver | ModelFunction, inputs: InputSpace, remote: bool) -> Model:
    if isinstance(section, Solver):
        return build_program(spec, section, inputs.sizes, remote)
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
        with blamed_on(spec, "limit_state", "surrogate"):
            return _load_surrogate(spec, section.surrogate, inputs)
    texts = section.components or {"g": section.expression or ""}
    return Formulas({name: Expression(text, section.fails_if) for name, text in texts.items()})


def _load_surrogate(spec: Spec, folder: str, inputs: InputSpace) -> StoredSurrogate:
    from kslib.fitted.storage import SURROGATE_FILE, load_surrogate  # loads SciPy

    if spec.model is not None:
        raise SpecError("a surrogate stands in for the model: remove the `model` section")
    try:
        stored = load_surrogate(spec.folder / folder)
    except StorageError as error:
        raise SpecError(str(error)) from None
    for name, value in stored.constants.items():
        if inputs.constants.get(name, value) != value:
            raise SpecError(f"the surrogate was fitted with {name} = {value}, and cannot follow another value")
    columns = physical_columns(inputs)
    if missing := sorted(set(stored.column_names) - set(columns)):
        raise SpecError(f"the surrogate needs {list_names(missing)} among the spec's uncertain inputs")
    if extra := sorted(set(columns) - set(stored.column_names)):
        raise SpecError(f"the surrogate knows nothing of {list_names(extra)}: fit it again with these inputs")
    positions = {name: position for position, name in enumerate(columns)}
    order = np.array([positions[name] for name in stored.column_names])
    return StoredSurrogate(stored.predict, order, digest_files((spec.folder / folder / SURROGATE_FILE,)))
