"""`auto` on black boxes that no smooth surrogate fits: verdicts, failed calls, noise, the worst of many modes."""

import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from projects import NORMAL
from rates import assert_rate, errors_off
from scipy.special import ndtr

import kslib
from kslib.estimation.task import Task
from kslib.methods.auto.choice import CLASSIFIER
from kslib.methods.auto.forecast import announce
from kslib.sampling import subset
from kslib.sampling.bends import ridges_and_valleys
from kslib.sampling.capped import CappedSample
from kslib.sampling.levels import first_level
from kslib.sampling.mixture import Mixture
from kslib.sampling.probes import probe_count, spread_probes
from kslib.sampling.tangents import Tangents
from kslib.surrogates.classifier import fit_classifier
from kslib.verification.verdict import Verdict


class Notes(kslib.Observer):
    def __init__(self):
        self.notes, self.calls = [], 0

    def on_calls(self, calls):
        self.calls = calls

    def on_note(self, text):
        self.notes.append((self.calls, text))

    def first(self, words):
        return next((calls, text) for calls, text in self.notes if words in text)


def run(function, size, observer=None, seed=0, **keys):
    spec = {"inputs": {"u": NORMAL | {"size": size}}, "limit_state": {"python": function}, **keys}
    return kslib.run(spec, seed=seed, observer=observer)


def assert_right(result, pf):
    assert result.status == "converged" and result.verified
    assert abs(np.log(result.pf / pf)) < 4 * result.cov


def test_a_verdict_is_learnt_by_a_classifier():
    result = run(lambda u: np.where(u.sum(axis=1) > 6.6, -1.0, 1.0), 4)
    assert_right(result, ndtr(-3.3))
    assert result.details["chosen"] == CLASSIFIER and result.calls < 1000


def test_a_region_of_divergence_is_one_more_mode():
    result = run(lambda u: np.where(u[:, 1] > 3.2, np.nan, 3.4 - u[:, 0]), 4, on_error="failure")
    assert_right(result, 1 - ndtr(3.2) * ndtr(3.4))
    assert result.details["chosen"] == CLASSIFIER and result.calls < 1500


def test_random_crashes_are_seldom_taken_for_a_region():
    """Up to a fifth of the runs do take them so, and verify the pf of the slope alone."""
    crashes = np.random.default_rng(1)

    def g(u):
        return np.where(crashes.random(len(u)) < 0.03, np.nan, 3.5 - u[:, 0])

    results = [run(g, 3, seed=seed, on_error="failure", max_calls=600) for seed in range(24)]
    assert_rate((result.status != "converged" or errors_off(result, 0.0302) < 4 for result in results), 0.8)


def test_the_classifier_finds_a_plane_and_knows_its_doubt():
    rng = np.random.default_rng(0)
    x, fresh = 2 * rng.standard_normal((2, 200, 3))
    classifier = fit_classifier(x, x[:, 0] + x[:, 1] > 2)
    wrong = (classifier.margin(fresh) <= 0) != (fresh[:, 0] + fresh[:, 1] > 2)
    assert wrong.mean() < 0.04
    assert np.all(np.abs(classifier.margin(fresh[wrong])) < 4 * classifier.deviation(fresh[wrong]))


@pytest.mark.parametrize("size", [0.15, 0.4])
def test_noise_is_noticed_and_counted(size):
    noise = np.random.default_rng(2)
    result = run(lambda u: 3.4 - u[:, 0] + size * noise.standard_normal(len(u)), 2, target_cov=0.08)
    assert_right(result, ndtr(-3.4 / np.hypot(1, size)))
    stated = float(re.search(r"noisy: g changes by about ([\d.]+) ", " ".join(result.warnings))[1])
    assert size / 4 < stated < 4 * size and result.calls < 6000


@pytest.mark.parametrize("method", ["auto", "ak-mcs"])
def test_no_bound_is_given_where_noise_alone_makes_failures(method):
    noise = np.random.default_rng(3)
    result = run(
        lambda u: 3 - 0.1 * np.tanh(u[:, 0]) + noise.standard_normal(len(u)), 2, method=method, max_calls=700
    )
    assert result.status != "no_failure_found" and (not result.interval or result.interval[1] > ndtr(-3.1))


def test_a_smooth_model_is_not_called_rough():
    result = run(lambda u: 3 - u[:, 0] + 0.3 * np.sin(2 * u[:, 1]) * u[:, 2], 3)
    assert result.status == "converged" and not result.warnings


@settings(derandomize=True, deadline=None, max_examples=30)
@given(st.floats(0.05, 0.95), st.floats(-3, 3), st.sampled_from([1e-9, 1.0, 1e9]))
def test_only_a_concave_kink_is_a_ridge(place, curvature, unit):
    def found(function):
        return ridges_and_valleys(lambda u: unit * function(u[:, 0]), np.zeros((1, 1)), np.ones((1, 1)))[0][0]

    assert found(lambda t: 5 - np.abs(t - place) + 0.02 * curvature * t**2)
    assert not found(lambda t: 5 + np.abs(t - place))
    assert not found(lambda t: 5 + curvature * t**2 + t)
    assert not found(lambda t: 5 + t - (t > place))


def worst_of_30(u):
    return 4 - u.max(axis=1)


def test_the_worst_of_many_is_told_early_and_sampled_in_fewer_calls_than_by_subset():
    notes = Notes()
    result = run(worst_of_30, 30, notes)
    assert_right(result, 1 - ndtr(4) ** 30)
    assert notes.first("worst of many margins")[0] < 300 and "system: series" in result.warnings[0]
    calls, forecast = notes.first("more calls")
    forecast = int(re.search(r"about ([\d,]+) more calls", forecast)[1].replace(",", ""))
    assert forecast / 4 < result.calls - calls < 4 * forecast
    assert result.calls < run(worst_of_30, 30, method={"name": "subset", "max_runs": 200}).calls / 2


def test_a_small_budget_goes_mostly_to_subset_simulation():
    result = run(worst_of_30, 30, max_calls=8000)
    assert result.verified and abs(np.log(result.pf / (1 - ndtr(4) ** 30))) < 4 * result.cov
    assert result.details["verification"]["calls"]["sampling"] > 0.7 * result.calls


def test_the_forecast_gives_the_time_and_what_the_budget_leaves():
    class Budget:
        remaining = 500

    notes = []
    task = Task(Budget(), np.random.default_rng(0), note=notes.append)
    announce(replace(task, call_seconds=lambda: 3600.0), "sampling", 2400)
    assert all(words in notes[0] for words in ("about 2,000 more calls", "83 days", "leaves 500"))


def test_tangent_planes_give_each_modes_design_point():
    tangents = Tangents(lambda u: np.minimum(3 - u[:, 0], 1e3 * (4 + u[:, 1])), 3)
    tangents.add_at_heaviest(np.array([[3.5, 0.2, 1.0], [-0.3, -4.4, 0.5]]), 2)
    assert tangents.points == pytest.approx(np.array([[3, 0, 0], [0, -4, 0]]), abs=1e-6)


@pytest.mark.parametrize("covered", [0, 3, 6])
def test_capped_sampling_is_right_however_many_modes_its_density_misses(covered):
    def g(u):
        return 3.3 - u.max(axis=1)

    rng, density = np.random.default_rng(covered), Mixture.prior(6)
    if covered:
        density = Mixture(3.3 * np.eye(6)[:covered], np.ones((covered, 6)), np.full(covered, 1 / covered))
    pf = 1 - ndtr(3.3) ** 6
    sample = CappedSample(density, 20 * pf, [], 1500)
    sample.draw(g, 8000, rng)
    for _ in range(20):
        level = first_level(g, 6, 500, rng)
        while not subset.finished(level):
            level = subset.advance(level, g, subset.next_threshold(level), rng)
        sample.add_run(level)
    verdict = Verdict(sample.strata())
    assert abs(verdict.pf - pf) < 4 * verdict.error and verdict.cov < 0.1 and not sample.contradicted


def test_probes_come_nearer_where_all_that_is_far_out_is_known():
    probes = spread_probes(100, 5.0, lambda u: np.abs(u).max(axis=1) < 4, np.random.default_rng(0))
    assert len(probes) == probe_count(100) and 3 < np.abs(probes).max(axis=1).min() < 4
