"""Active learning with Kriging (AK-MCS).

Echard, Gayton and Lemaire, "AK-MCS: an active learning reliability method combining Kriging and Monte Carlo
simulation", as Marelli and Sudret run it beside APCB-MCS. Its steps are those of `apcb_mcs`, and it too stops on
the bounds of pf, here those of the mean ∓ 2σ.
"""

from functools import partial

from kslib.arrays import Array
from kslib.estimation.design import ExperimentalDesign
from kslib.estimation.estimate import Estimate
from kslib.estimation.task import Task
from kslib.learning.candidates import Candidates
from kslib.learning.enrichment import shortlist, usual_batch
from kslib.learning.kriging import KrigingFitter, KrigingMetamodel
from kslib.methods.apcb_mcs import learn_on_pool
from kslib.methods.options import AkMcsOptions
from kslib.methods.verified import solve_with_surrogate


def solve(task: Task, options: AkMcsOptions) -> Estimate:
    return solve_with_surrogate(task, partial(learn, task, options))


def learn(task: Task, options: AkMcsOptions, design: ExperimentalDesign) -> Estimate:
    def most_informative(metamodel: KrigingMetamodel, candidates: Candidates) -> Array:
        count = options.batch or usual_batch(design)
        z = candidates.z[shortlist(candidates, design, count, task.rng)]
        return z[metamodel.most_informative(z, count)]

    fit, initial = KrigingFitter(options.trend, options.as_printed), min(2 * task.g.dimension + 10, 200)
    select = most_informative if options.learning == "variance" else None
    return learn_on_pool(task, options, design, fit, initial, select)
