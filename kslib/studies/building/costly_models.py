"""From a spec's sections to a model that is no formula. A spec of formulas alone imports none of this."""

from kslib.errors import SpecError
from kslib.files.tables import list_names
from kslib.inputs.space import InputSpace
from kslib.models.isolated import Isolated
from kslib.models.manual import Manual
from kslib.models.model import Model
from kslib.models.python import PythonModel
from kslib.models.returned import Returns
from kslib.processes.launch import GRACE_SECONDS
from kslib.spec.function import FunctionKeys, ModelFunction
from kslib.spec.limit_state import LimitStateSpec
from kslib.spec.models import ModelSection, Spec
from kslib.spec.solver import Solver
from kslib.spec.stand_ins import ManualModel, SurrogateModel
from kslib.studies.building.solver import blamed_on, build_program, find_function, list_files
from kslib.studies.building.stored_surrogates import limit_state_from, responses_from


def build_model(spec: Spec, section: ModelSection, inputs: InputSpace, remote: bool) -> Model:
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


def build_judge(spec: Spec, section: LimitStateSpec, inputs: InputSpace, names: list[str]) -> Model:
    """A limit state that is a function, or a stored surrogate."""
    if section.surrogate:
        return limit_state_from(spec, section.surrogate, inputs)
    function = _build_function(spec, "limit_state", section, "g" if section.system is None else "components")
    with blamed_on(spec, "limit_state", "python"):
        return function.fitted_to(names, spec.model is not None, isinstance(spec.model, ModelFunction))
