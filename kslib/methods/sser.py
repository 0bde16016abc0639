"""Active learning on a stochastic spectral embedding, for jumps, kinks and many failure regions.

Wagner, Marelli, Papaioannou, Straub and Sudret, "Rare event estimation using stochastic spectral embedding".
"""

from kslib.estimation.estimate import Estimate
from kslib.estimation.task import Task
from kslib.methods.embedding.options import EmbeddingOptions


class Options(EmbeddingOptions):
    pass


def solve(task: Task, options: Options) -> Estimate:
    from kslib.methods.embedding.learning import Learner
    from kslib.verification.loop import solve_with_surrogate

    return solve_with_surrogate(task, Learner(task, options))
