"""Active learning on a stochastic spectral embedding, for jumps, kinks and many failure regions.

Wagner, Marelli, Papaioannou, Straub and Sudret, "Rare event estimation using stochastic spectral embedding".
"""

from kslib.methods.embedding.options import EmbeddingOptions
from kslib.methods.estimate import Estimate
from kslib.methods.task import Task


class Options(EmbeddingOptions):
    pass


def solve(task: Task, options: Options) -> Estimate:
    from kslib.methods.embedding.learning import Learner
    from kslib.methods.verification.loop import solve_with_surrogate

    return solve_with_surrogate(task, Learner(task, options))
