"""Active learning with a bootstrapped sparse polynomial chaos expansion (APCB-MCS).

Section 2.3 of Marelli and Sudret, "Adaptive designs and sparse polynomial chaos expansions for structural
reliability analysis". Without `preset: paper` the candidates are drawn by importance sampling, since a Monte Carlo
pool needs 100/pf points, and `exploration` tests the criterion once it is met.
"""

from collections.abc import Callable
from functools import partial

from kslib.arrays import Array
from kslib.estimation.design import ExperimentalDesign
from kslib.estimation.estimate import Estimate, Points
from kslib.estimation.task import Task
from kslib.learning.bootstrap import BootstrapFitter
from kslib.learning.candidates import Candidates, MonteCarloPool
from kslib.learning.conclusion import conclude, without_surrogate
from kslib.learning.criteria import Twice, narrow_bounds
from kslib.learning.enrichment import least_certain, least_certain_of_all, usual_batch
from kslib.learning.exploration import M, exploring
from kslib.learning.loop import ActiveLearning
from kslib.methods.options import ApcbMcsOptions, PoolOptions
from kslib.methods.verified import solve_with_surrogate
from kslib.sampling.designs import draw_design


def solve(task: Task, options: ApcbMcsOptions) -> Estimate:
    return solve_with_surrogate(task, partial(learn, task, options))


def learn(task: Task, options: ApcbMcsOptions, design: ExperimentalDesign) -> Estimate:
    reselect = options.bootstrap == "full"
    fit = BootstrapFitter(options.replicates, reselect, options.max_degree, options.as_printed, task.rng)
    return learn_on_pool(task, options, design, fit, initial=min(2 * task.g.dimension + 20, 200))


def learn_on_pool(
    task: Task,
    options: PoolOptions,
    design: ExperimentalDesign,
    fit: Callable[[Points], M],
    initial: int,
    select: Callable[[M, Candidates], Array] | None = None,
) -> Estimate:
    """Steps 0 to 5, for any metamodel. `initial` is the size of the first design unless the options give one."""
    dimension, rng = task.g.dimension, task.rng

    def by_misclassification(metamodel: M, candidates: Candidates) -> Array:  # step 3, with Eq. 8 to 10
        choose = least_certain_of_all if options.as_printed else least_certain
        return choose(candidates, design, options.batch or usual_batch(design), rng)

    if (missing := min((options.initial or initial) - len(design), design.remaining)) > 0:  # step 0a
        design.evaluate(draw_design(options.design, missing, dimension, rng))
    if len(design.usable().g) < 4:
        return without_surrogate(design)
    criterion, select = narrow_bounds(task, options.tolerance), select or by_misclassification  # step 2, Eq. 7
    if options.as_printed:
        loop = ActiveLearning(fit, MonteCarloPool(dimension, options.samples, rng), Twice(criterion), select)
    else:
        loop = exploring(task, design, fit, criterion, select, options.samples, options.tolerance)
    learned = loop.run(design, max_added=options.max_added)  # steps 1 to 4
    return conclude(task, design, learned, reintegrate=not options.as_printed)  # step 5
