"""The method of a spec that names none: it chooses from the dimension, the budget and what it learns.

No choice depends on measured time, so a seed fixes the result. The rules are in `automatic.strategy`.
"""

from pydantic import Field

from kslib.estimation.estimate import Estimate
from kslib.estimation.task import Task
from kslib.options import Section


class Options(Section):
    batch: int | None = Field(None, ge=1, le=256)
    """Calls in a learning step, made in parallel. By default it grows with the calls so far."""


def solve(task: Task, options: Options) -> Estimate:
    from kslib.methods.automatic.strategy import choose_and_solve

    return choose_and_solve(task, options.batch)
