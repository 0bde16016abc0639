"""From a far failure to its region, and from there to its probability."""

import numpy as np
import pytest
from analytic import CountedFunction
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtr

from kslib.sampling.approach import find_centre, is_sporadic
from kslib.sampling.covering import covering
from kslib.sampling.nearest import nearest_point
from kslib.sampling.regions import NOWHERE, Domain, RegionSample, Variance

LEAD = np.array([4.0, 5, -4, 3])


def plane(u):
    return 3 - u[:, 0]


def cliff(u):
    return np.where(u[:, 0] > 3, -1.0, 1.0)


@given(st.integers(1, 12), st.floats(1, 6), st.integers(0, 1000))
def test_gradients_find_the_design_point_of_a_plane_in_two_steps_and_a_test(dimension, beta, seed):
    rng = np.random.default_rng(seed)
    normal = np.linalg.qr(rng.standard_normal((dimension, 1)))[0][:, 0]
    g = CountedFunction(lambda u: beta - u @ normal, dimension)
    point = nearest_point(g, 20 * normal + rng.standard_normal(dimension), NOWHERE.margin, rng)
    assert point == pytest.approx(beta * normal, abs=1e-6) and g.calls == 2 * (dimension + 1) + 1


def test_the_nearest_point_lies_outside_what_is_known():
    point = nearest_point(plane, LEAD, lambda u: u[:, 1] - 2, np.random.default_rng(0))
    assert point == pytest.approx([3, 2, 0, 0], abs=1e-6)


@pytest.mark.parametrize("g", [cliff, lambda u: 6 - u[:, 0] - 3 * (u[:, 1] > 2)])
def test_gradients_give_no_point_across_a_jump(g):
    assert nearest_point(g, LEAD, NOWHERE.margin, np.random.default_rng(0)) is None


@pytest.mark.parametrize("g", [plane, cliff])
def test_a_far_failure_leads_to_the_centre_of_its_region_if_that_is_within_reach_and_new(g):
    rng = np.random.default_rng(0)
    centres = [find_centre(g, LEAD, NOWHERE, 5, [], rng) for _ in range(20)]
    assert np.median(np.linalg.norm(np.subtract(centres, [3.3, 0, 0, 0]), axis=1)) < 1.2
    assert find_centre(g, LEAD, NOWHERE, 1.5, [], rng) is None
    assert find_centre(g, LEAD, NOWHERE, 5, [np.array([3.3, 0, 0, 0])], rng) is None


def test_a_sample_is_unbiased_and_leaves_out_what_is_known():
    rng, known, pf = np.random.default_rng(0), Domain(lambda u: u[:, 1]), ndtr(-3) / 2
    found = []
    for _ in range(200):
        g = CountedFunction(cliff, 4)
        sample = RegionSample(g, [np.array([3.5, 0.5, 1, 0])], known, np.empty((0, 4)), rng)
        for count in (24, 100, 200):
            sample.extend(count)
        found.append((sample.pf, np.sqrt(sample.variance().total)))
    assert sample.calls == g.calls < sample.draws
    ratios, errors = np.transpose(found) / pf
    assert abs(ratios.mean() - 1) < 4 * ratios.std() / np.sqrt(len(ratios))
    assert np.mean(np.abs(ratios - 1) < 2 * errors) > 0.93


def test_a_sample_without_a_hit_does_not_take_its_region_for_empty():
    sample = RegionSample(
        lambda u: np.ones(len(u)), [LEAD / 3], NOWHERE, np.empty((0, 4)), np.random.default_rng(0)
    )
    sample.extend(24)
    assert sample.pf == 0 and np.sqrt(sample.variance().total) > ndtr(-np.linalg.norm(LEAD / 3))


@pytest.mark.parametrize("dimension", [2, 40])
def test_a_covering_holds_fresh_failures_of_its_region_and_none_of_another(dimension):
    rng = np.random.default_rng(0)
    u = rng.standard_normal((2000, dimension))
    u[:, 0] = 4 + rng.exponential(0.25, len(u))
    domain, _ = covering(u[:1000], np.ones(1000), rng)
    assert domain(u[1000:]).mean() > 0.99 and not domain(-u).any()


sizes = st.floats(1e-6, 1e3)


@given(st.builds(Variance, sizes, sizes), sizes)
def test_a_grown_sample_has_the_variance_that_was_allowed(variance, allowed):
    factor = variance.growth_for(allowed)
    assert variance.seen / factor + variance.imagined / factor**2 == pytest.approx(allowed)


def test_only_a_failure_among_clearly_safe_points_is_sporadic():
    rng, point = np.random.default_rng(0), np.array([3.0, 1, 0, 0])

    def noisy(u):
        return plane(u) + 0.3 * rng.standard_normal(len(u))

    assert is_sporadic(lambda u: np.where((u == point).all(axis=1), -1.0, 2 + plane(u)), point, rng)
    for g in (plane, noisy, lambda u: np.where(plane(u) <= 0, -np.inf, 5.0)):
        assert not any(is_sporadic(g, point, rng) for _ in range(200))


def test_a_step_that_keeps_its_distance_by_chance_has_not_settled():
    def saturating(u):
        return 5 - ndtr(u[:, 0]) ** 2 * (4 + ndtr(u[:, 1:]) @ [0.6, 0.5, 0.4])

    rng = np.random.default_rng(0)
    leads = rng.normal(2, 1.5, (3000, 4))
    points = [nearest_point(saturating, lead, NOWHERE.margin, rng) for lead in leads[saturating(leads) <= 0]]
    distances = [np.linalg.norm(point) for point in points if point is not None]
    beta = np.linalg.norm(leads[saturating(leads) <= 0], axis=1).min()  # at most
    assert len(distances) > 100 and min(distances) > beta - 1
