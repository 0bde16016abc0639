"""`reliab validate --try`: one call at the median point."""

from contextlib import closing

import numpy as np

from kslib.calls.calling import call
from kslib.errors import ModelError
from kslib.models.model import Model, Outputs, Values, describe_point
from kslib.models.outputs import lengths_of
from kslib.processes.site import Site
from kslib.spec.models import Spec
from kslib.studies.building.problem import Built, build_problem
from kslib.studies.folders.log import ModelOutput


def try_model(spec: Spec) -> dict[str, float | list[float]]:
    """The model's responses, and then a system's components and g, or the g of each check."""
    built, found, responses = Built(), Outputs(), None
    for name, check in spec.by_check().items():
        problem = build_problem(check, built=built)
        values = problem.inputs.to_physical(np.zeros((1, problem.inputs.dimension)))
        if problem.limit_state is not None:
            responses = responses or _call(problem.model, values)
            problem.check_responses(lengths_of(responses))
            found |= responses
        own = _call(problem.limit_state or problem.model, {**values, **(responses or {})})
        g = own["g"] if problem.system is None else problem.system(own)[0]
        found |= {f"g of {name}": g} if name else own | {"g": g}
    return {name: value[0].tolist() for name, value in found.items()}


def _call(model: Model, values: Values) -> Outputs:
    with closing(Site(on_output=ModelOutput(None))) as site:
        outcome = call(model, values, site, tolerant=False)
    for fault in outcome.faults.values():
        kept = f"\nIts files are in {fault.directory}" if fault.directory else ""
        advice = model.advice and f"\n{model.advice}"
        point = describe_point(values, 0)
        raise ModelError(f"the call at the median point failed: {point}\n{fault.message}{kept}{advice}")
    return outcome.outputs
