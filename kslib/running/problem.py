"""From a spec to a problem that can be evaluated. Nothing here calls the model."""

import numpy as np

from kslib.errors import SpecError, StorageError
from kslib.evaluation.problem import Problem, physical_columns
from kslib.evaluation.systems import System
from kslib.expressions.expression import Expression
from kslib.files.tables import list_names
from kslib.inputs.space import InputSpace
from kslib.models.fingerprints import digest_files
from kslib.models.formulas import Formulas, StoredSurrogate
from kslib.models.imports import find_source
from kslib.models.isolated import Isolated
from kslib.models.model import Model
from kslib.models.python import PythonModel
from kslib.processes.launch import GRACE_SECONDS
from kslib.running.solver import blamed_on, build_program, list_files
from kslib.spec.inputs import build_inputs
from kslib.spec.limit_state import LimitStateSpec
from kslib.spec.models import Spec


def build_problem(spec: Spec, *, remote: bool = False) -> Problem:
    """Raises SpecError for a missing file, a function that does not fit the inputs, or a bad placeholder."""
    section = spec.limit_state
    if section is None:
        raise spec.error(("limit_state",), "this key is missing; give g as an `expression` or in `python`")
    inputs = build_inputs(spec)
    system = None if section.system is None else System(section.system)
    if spec.model is None:
        return Problem(inputs, _build_limit_state(spec, section, inputs, list(inputs.sizes)), system=system)
    limit_state = _build_limit_state(spec, section, inputs, [*inputs.sizes, *spec.model.outputs])
    return Problem(inputs, build_program(spec, spec.model, inputs.sizes, remote), limit_state, system)


def _build_limit_state(spec: Spec, section: LimitStateSpec, inputs: InputSpace, names: list[str]) -> Model:
    if section.python:
        with blamed_on(spec, "limit_state", "files"):
            data = tuple(file for entry in section.files for file in list_files(spec.folder, entry).values())
        with blamed_on(spec, "limit_state", "python"):
            source = find_source(section.python, spec.folder, data)
            matrix, system = section.arguments == "matrix", section.system is not None
            function = PythonModel(source, section.vectorized, matrix, system)
            model = Isolated(function, section.timeout, GRACE_SECONDS if section.grace is None else section.grace)
            return model.fitted_to(names, optional=spec.model is not None)
    if section.surrogate:
        with blamed_on(spec, "limit_state", "surrogate"):
            return _load_surrogate(spec, section.surrogate, inputs)
    texts = section.components or {"g": section.expression or ""}
    return Formulas({name: Expression(text) for name, text in texts.items()})


def _load_surrogate(spec: Spec, folder: str, inputs: InputSpace) -> StoredSurrogate:
    from kslib.fitted.storage import SURROGATE_FILE, load_surrogate  # loads SciPy

    if spec.model is not None:
        raise SpecError("a surrogate stands in for the solver: remove the `model` section")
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
