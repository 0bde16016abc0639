import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtr

from kslib.sampling.clusters import best_of_clusters
from kslib.sampling.designs import BALL_RADIUS, ball, latin_hypercube, sobol
from kslib.sampling.probes import probe_count, spread_probes


@pytest.mark.parametrize("design", [latin_hypercube, sobol])
@given(power=st.integers(0, 6), dimension=st.integers(1, 6))
def test_every_slice_of_every_input_gets_one_point(design, power, dimension):
    count = 2**power
    slices = np.floor(count * ndtr(design(count, dimension, np.random.default_rng(0))))
    assert (np.sort(slices, axis=0) == np.arange(count)[:, None]).all()


@given(st.integers(1, 8))
def test_a_ball_is_filled_evenly(dimension):
    volumes = (np.linalg.norm(ball(100, dimension, np.random.default_rng(0)), axis=1) / BALL_RADIUS) ** dimension
    assert np.sort(volumes) == pytest.approx(np.arange(0.005, 1, 0.01), abs=0.005)


@given(st.integers(0, 1000))
def test_each_separate_cluster_gives_its_best_point(seed):
    rng = np.random.default_rng(seed)
    u, scores = np.repeat(1000 * np.eye(3), 20, axis=0) + rng.standard_normal((60, 3)), rng.random(60)
    assert sorted(best_of_clusters(u, scores, 3, rng)) == list(
        scores.reshape(3, 20).argmax(axis=1) + 20 * np.arange(3)
    )


@pytest.mark.parametrize("dimension", [1, 2, 5, 50])
def test_probes_meet_nearly_every_half_space_within_reach(dimension):
    rng = np.random.default_rng(0)
    probes = spread_probes(dimension, 4.3, lambda u: np.ones(len(u), dtype=bool), rng)
    normals = rng.standard_normal((dimension, 1000))
    assert np.mean((probes @ normals / np.linalg.norm(normals, axis=0)).max(axis=0) > 3.8) > 0.97
    assert np.abs(probes).max() <= 4.8


def test_probes_come_nearer_where_all_that_is_far_out_is_known():
    probes = spread_probes(100, 5.0, lambda u: np.abs(u).max(axis=1) < 4, np.random.default_rng(0))
    assert len(probes) == probe_count(100) and 3 < np.abs(probes).max(axis=1).min() < 4
