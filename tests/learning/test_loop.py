import numpy as np
import pytest
from analytic import CountedFunction
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import ndtr

from kslib.estimation.design import ExperimentalDesign
from kslib.estimation.estimate import Surrogate
from kslib.learning.candidates import ImportanceSampler, MonteCarloPool
from kslib.learning.criteria import Twice
from kslib.learning.loop import ActiveLearning
from kslib.learning.metamodel import Metamodel, Prediction
from kslib.sampling.resampling import resample


class Plane(Metamodel):
    """beta - z[0], give or take 0.1."""

    def __init__(self, beta, basis=None):
        self.surrogate = Surrogate(lambda z: beta - z[:, 0], basis)

    def assess(self, z):
        g = self.surrogate.predict(z)
        return Prediction.by_vote(g, g[:, None] <= [-0.1, 0.1])

    def lower_bound(self, z):
        return self.surrogate.predict(z) - 0.1


@given(st.integers(0, 40), st.integers(1, 6), st.integers(0, 10), st.integers(0, 40), st.integers(0, 40))
@settings(derandomize=True, max_examples=200, deadline=None)
def test_the_loop_keeps_every_limit_and_names_the_one_that_ended_it(enough, batch, steps, added, budget):
    design = ExperimentalDesign(CountedFunction(lambda u: u[:, 0], 1, budget))
    loop = ActiveLearning(
        lambda points: len(points.g), str, lambda size, _: size >= enough, lambda *_: np.ones((batch, 1))
    )
    learned = loop.run(design, steps, added)
    assert learned.surrogate == len(design) == min(-(-enough // batch) * batch, steps * batch, added, budget)
    ended = "budget_exhausted" if len(design) == budget else "not_converged"
    assert learned.status == ("converged" if len(design) >= enough else ended)


def test_twice_means_in_two_steps_running():
    answers = iter([True, False, True, True, True])
    twice = Twice(lambda *_: next(answers))
    assert [twice(None, None) for _ in range(5)] == [False, False, False, True, True]


@pytest.mark.parametrize(("beta", "sampler"), [(2, MonteCarloPool), (2, ImportanceSampler), (6, ImportanceSampler)])
def test_candidates_give_pf_and_its_bounds(beta, sampler):
    rng = np.random.default_rng(0)
    sample = sampler(3, 100_000, rng) if sampler is MonteCarloPool else sampler(3, rng)
    candidates = sample(Plane(beta))
    exact = ndtr(-beta + np.array([0, -0.1, 0.1]))
    assert np.abs(np.array([candidates.pf, *candidates.bounds]) / exact - 1).max() < 5 * candidates.cov < 0.8


def test_a_large_pool_states_the_scatter_of_its_lattices_and_is_spared_if_the_bounds_are_wide():
    pools = [ImportanceSampler(2, np.random.default_rng(seed)).search(Plane(3), 70_000) for seed in range(20)]
    errors = np.array([(pool.pf / ndtr(-3) - 1) / pool.cov for pool in pools])
    assert 0.5 < np.sqrt(np.mean(errors**2)) < 2 and max(pool.cov for pool in pools) < 0.004
    assert ImportanceSampler(2, np.random.default_rng(0)).search(Plane(3), 70_000, tolerance=0.1).cov > 0.01


def test_the_sampler_follows_a_subspace_that_turns():
    sampler = ImportanceSampler(20, np.random.default_rng(0))
    for angle in (0, 0.2, 0.4, 1.5):
        basis = np.append([np.cos(angle), np.sin(angle)], np.zeros(18))[:, None]
        candidates = sampler(Plane(4, basis))
        assert abs(candidates.pf / ndtr(-4) - 1) < 4 * candidates.cov < 0.6


@given(st.lists(st.sampled_from([0, 1e-300, 0.3, 1, 7]), min_size=1, max_size=30), st.integers(1, 100))
@settings(derandomize=True, deadline=None)
def test_resampling_gives_each_row_its_share_to_within_one(weights, count):
    weights = np.array(weights, dtype=float)
    copies = np.bincount(resample(weights, count, np.random.default_rng(count)), minlength=len(weights))
    assert not copies[weights == 0].any()
    assert not weights.any() or np.abs(copies - count * weights / weights.sum()).max() <= 1 + 1e-9
