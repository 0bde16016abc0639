"""Moving the design towards failure, a level of SIS at a time: lines 7 to 21 of Algorithm 5.2."""

from collections.abc import Callable

import numpy as np

from kslib.methods.subspace.learner import Learner
from kslib.sampling import sis
from kslib.sampling.levels import Level, first_level

_NEGLIGIBLE_LOG_MASS = -50.0
_WORTH_A_REFIT = 0.025  # new points for each input: a refit costs the cube of the inputs


def climb(learner: Learner, size: int, improve: Callable[[Level], None] = lambda level: None) -> None:
    """Call the model at `size` points of each level. `improve` may add calls of its own first."""
    dimension = learner.task.g.dimension
    waiting = np.empty((0, dimension))
    for index in range(1, learner.options.max_levels + 1):
        level, last = _restart(learner, index)
        if level.log_mass < _NEGLIGIBLE_LOG_MASS:
            break
        waiting = np.vstack([waiting, learner.lift(level.u[learner.task.rng.permutation(len(level.u))[:size]])])
        improve(level)
        if len(waiting) > _WORTH_A_REFIT * dimension:
            learner.call(waiting)
            waiting = waiting[:0]
        learner.task.report("level", level.pf or None, level=index, directions=level.u.shape[1])
        if last:
            break
    if len(waiting):
        learner.call(waiting)


def _restart(learner: Learner, index: int) -> tuple[Level, bool]:
    """SIS on the present surrogate, in its subspace, up to a level; and whether that level is the last."""
    model, options, rng = learner.model, learner.options, learner.task.rng
    level = first_level(model.predict, model.basis.shape[1], options.samples, rng)
    while not sis.finished(level, options.weight_cov) and np.ptp(level.g) > 0:
        if level.index == index:
            return level, False
        if (sigma := sis.next_sigma(level, options.weight_cov)) is None:
            break
        level = sis.advance(level, model.predict, sigma, rng, burn_in=options.burn_in)
    return level, True
