"""From a spec's `inputs` and `correlation` to the map from standard-normal space."""

from kslib.errors import SpecError
from kslib.inputs.random_fields import expand_field
from kslib.inputs.space import InputSpace, RandomInput
from kslib.spec.copula import build_copula
from kslib.spec.models import Spec
from kslib.spec.origin import Faults
from kslib.spec.variables import Variable


def build_inputs(spec: Spec) -> InputSpace:
    inputs = {
        name: _random_input(spec, name, entry) if isinstance(entry, Variable) else entry
        for name, entry in spec.inputs.items()
    }
    if spec.correlation is None:
        return InputSpace(inputs)
    try:
        return InputSpace(inputs, build_copula(spec.correlation, spec.inputs, InputSpace(inputs).slices))
    except Faults as found:
        raise spec.error(found.faults[0].place, found.faults[0].message) from None


def _random_input(spec: Spec, name: str, variable: Variable) -> RandomInput:
    field = variable.field
    if field is None:
        return RandomInput(variable.marginal, variable.size)
    try:
        points = field.coordinates(spec.folder)
        series = expand_field(
            points,
            field.kernel,
            field.lengths,
            terms=field.terms,
            variance=field.variance,
            expansion=field.expansion,
        )
    except SpecError as error:
        raise spec.error(("inputs", name, "field"), str(error)) from None
    return RandomInput(variable.marginal, len(points), series)
