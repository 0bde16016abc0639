import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtr

from kslib.sampling import sis, subset
from kslib.sampling.acs import run_chains
from kslib.sampling.ancestry import effective_families, family_gains
from kslib.sampling.levels import first_level


def plane(u):
    return 2 - u[:, 0]


def inside(values):
    return np.where(values <= 0, 0.0, -np.inf)


def test_chains_forget_their_seeds_and_find_the_truncated_normal():
    chains, rng = 4000, np.random.default_rng(0)
    seeds = np.tile([3.0, 2.0], (chains, 1))
    moved = run_chains(plane, inside, seeds, plane(seeds), rng, samples=chains, burn_in=150)

    tail_mean = np.exp(-2) / np.sqrt(2 * np.pi) / ndtr(-2)
    standard_errors = moved.u.std(axis=0) / np.sqrt(chains)
    assert np.all(np.abs(moved.u.mean(axis=0) - [tail_mean, 0]) < 4 * standard_errors)
    assert moved.acceptance == pytest.approx(0.44, abs=0.05)


@given(st.integers(1, 20), st.integers(1, 50), st.integers(0, 3), st.booleans())
def test_chains_cost_what_they_say_and_keep_each_value_with_its_point(chains, extra, burn_in, keep_seeds):
    batches, samples = [], chains + extra

    def counted(u):
        batches.append(len(u))
        return plane(u)

    seeds, rng = np.full((chains, 3), 2.5), np.random.default_rng(0)
    options = {"samples": samples, "burn_in": burn_in, "keep_seeds": keep_seeds}
    moved = run_chains(counted, inside, seeds, plane(seeds), rng, **options)

    assert sum(batches) == samples + chains * (burn_in - keep_seeds)
    assert np.array_equal(moved.g, plane(moved.u))
    assert np.all(moved.g <= 0)
    assert np.all(seeds == 2.5)


@given(st.integers(-200, 200), st.floats(0.3, 2.5))
def test_sigma_gives_the_weights_their_cov_at_any_scale(exponent, target):
    level = first_level(lambda u: 10.0**exponent * (4 - u[:, 0]), 1, 500, np.random.default_rng(0))
    weights = ndtr(-level.g / sis.next_sigma(level, target))
    assert weights.std() / weights.mean() == pytest.approx(target, rel=0.01)


@given(st.lists(st.sampled_from([0.5, 1.0, 1.5, 2.0, np.inf]), min_size=10, max_size=40))
def test_a_threshold_keeps_some_points_and_drops_some_whatever_the_ties(values):
    level = first_level(lambda u: np.array(values), 1, len(values), np.random.default_rng(0))
    threshold = subset.next_threshold(level)
    if len(set(values)) == 1:
        assert threshold is None
    else:
        assert 0 < np.count_nonzero(level.g <= threshold) < len(values)


def test_independent_points_have_the_binomial_variance():
    failed = (np.arange(1000) < 40).astype(float)
    gains = family_gains(np.arange(1000), failed)
    assert gains @ gains == pytest.approx((1 - 0.04) / 40)
    assert effective_families(failed) == pytest.approx(40)
