"""Pystra's side of the comparison, stopping on the bounds of pf as reliab does."""

import warnings

import problems
import pystra
from pystra import active_learning

warnings.simplefilter("ignore")


def learn(seed, **settings):
    model = pystra.StochasticModel()
    for name in ("x1", "x2"):
        model.add_variable(pystra.Normal(name, 0, 1))
    analysis = active_learning.ActiveLearning(
        model, pystra.LimitState(problems.four_branch), n_estimation=1_000_000, rng=seed, **settings
    )
    seconds, result = problems.timed(analysis.run)
    return {"seconds": seconds, "calls": result.n_limit_state_evaluations, "pf": result.failure_probability}


def bootstrap(seed):
    return learn(
        seed,
        surrogate="pce",
        learning_function="fbr",
        n_initial=30,
        n_candidates=problems.POOL,
        surrogate_kwargs={"degree": range(2, 11), "n_bootstrap": 100},
        stopping_criterion=active_learning.BootstrapBounds(tolerance=0.15),
    )


def kriging(seed):
    return learn(
        seed,
        n_initial=20,
        n_candidates=problems.POOL,
        surrogate_kwargs={"n_restarts": 0},
        stopping_criterion=active_learning.BetaBounds(tolerance=0.02),
    )


problems.serve({"bootstrap": bootstrap, "kriging": kriging})
