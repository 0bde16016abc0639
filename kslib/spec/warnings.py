"""What is valid in a spec, but is seldom what its author meant."""

from collections.abc import Iterator

from kslib.files.tables import list_names
from kslib.spec.models import Spec
from kslib.spec.usage import find_usage, takes_a_matrix
from kslib.spec.variables import Variable

_FAR_OUT = 6.0  # standard deviations, beyond which lies a billionth


def spec_warnings(spec: Spec) -> list[str]:
    return [*_unread_inputs(spec), *_odd_distributions(spec)]


def _odd_distributions(spec: Spec) -> Iterator[str]:
    variables = {name: entry for name, entry in spec.inputs.items() if isinstance(entry, Variable)}
    for name, variable in variables.items():
        if variable.cov is not None and variable.cov >= 1:
            yield (
                f"{name} has `cov: {variable.cov:g}`, a scatter of {variable.cov:.0%} of its mean. For "
                f"{variable.cov:g}%, write {variable.cov / 100:g}; if the scatter is that wide, give it as `std`."
            )
        if variable.truncate is not None and _keeps_a_far_tail(variable):
            yield (
                f"`truncate` keeps only a far tail of {name}, whose parameters describe it before the cut. "
                "Check that they and the bounds have the same unit."
            )


def _keeps_a_far_tail(variable: Variable) -> bool:
    from kslib.inputs.truncation import Truncated

    return isinstance(variable.marginal, Truncated) and variable.marginal.depth > _FAR_OUT


def _unread_inputs(spec: Spec) -> Iterator[str]:
    if spec.limit_state is None or spec.limit_state.surrogate:  # which checks its own inputs and constants
        return
    usage = find_usage(spec)
    if unread := [name for name in spec.inputs if usage.surely_omits(name)]:
        subject = "input {}, so it has" if len(unread) == 1 else "inputs {}, so they have"
        matrix = " `arguments: matrix` passes no constants." * takes_a_matrix(spec)
        yield f"Nothing reads the {subject.format(list_names(unread))} no effect on g.{matrix}"
