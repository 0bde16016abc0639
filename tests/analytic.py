"""A bare limit state in standard-normal space, for testing a method without a spec."""

import sys

import numpy as np

from kslib.errors import BudgetExhausted
from kslib.estimation.estimate import Estimate, Surrogate
from kslib.estimation.task import Task
from kslib.methods.table import load_method
from kslib.methods.verified import solve_with_surrogate


class CountedFunction:
    def __init__(self, function, dimension, max_calls=None):
        self.function, self.dimension, self.max_calls, self.calls = function, dimension, max_calls, 0

    @property
    def remaining(self):
        return sys.maxsize if self.max_calls is None else self.max_calls - self.calls

    def __call__(self, u):
        if len(u) > self.remaining:
            raise BudgetExhausted
        self.calls += len(u)
        return self.function(u)


def solve(name, function, dimension, seed=0, max_calls=None, verify=False, **options):
    """Returns the estimate and the number of calls."""
    g = CountedFunction(function, dimension, max_calls)
    method = load_method(name)
    task = Task(g, np.random.default_rng(seed), verify=verify)
    return method.solve(task, method.options(**options)), g.calls


def verify(truth, surrogate, dimension=2, seed=0, max_calls=None, *, pf=None, called=None, **settings):
    """The same for a method that makes a few calls, some at the `called` points, and offers that surrogate."""
    g, rng = CountedFunction(truth, dimension, max_calls), np.random.default_rng(seed)

    def learn(design):
        design.evaluate_affordable(rng.standard_normal((10, dimension)))
        if called is not None:
            design.evaluate(called)
        return Estimate("converged", pf, surrogate=Surrogate(surrogate))

    return solve_with_surrogate(Task(g, rng, **settings), learn), g.calls


FOUR_BRANCH_PF = 4.457331e-3


def four_branch(u):
    along, across = np.abs(u[:, 0] + u[:, 1]), np.abs(u[:, 0] - u[:, 1])
    return np.minimum(3 + 0.1 * across**2 - along / np.sqrt(2), 6 / np.sqrt(2) - across)
