import math
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from gauntlet.generator import check
from gauntlet.generator.features import FEATURES
from gauntlet.generator.modes import corner, plane
from gauntlet.generator.problems import Model, features_of, generated
from gauntlet.generator.system import System
from gauntlet.generator.terms import curved, distribution_of_sum, kinked, stepped
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.special import ndtr
from scipy.stats import chi2, norm

import kslib


def first_with(feature, lowest=0.0, highest=1.0):
    drawn = ((number, features_of(0, number)) for number in range(10_000))
    return next(
        n for n, each in drawn if feature in each.columns and lowest < each.pf < highest and each.inputs < 30
    )


def test_the_quadrature_keeps_its_digits_far_in_the_tail():
    total = distribution_of_sum(curved(column, -0.05) for column in range(1, 31))
    exact = quad(lambda x: chi2.pdf(x, 30) * ndtr(-4.8 - 0.05 * x), 0, 200, epsabs=0)[0]
    assert exact < 2e-9 and total.exceeds(4.8) == pytest.approx(exact, rel=1e-3, abs=0)


def test_a_system_agrees_with_a_closed_form():
    system = System(9, 6.0, (stepped(1, [2.0], [0, 0.7]),), (plane(2, 5.9, 0.0), corner([3, 4, 5], 2e-9)))
    exact = ndtr(2) * ndtr(-6) + ndtr(-2) * ndtr(-5.3) + ndtr(-5.9) + 2e-9
    assert system.pf() == pytest.approx(exact, rel=1e-4, abs=0)


def test_modes_that_overlap_are_not_counted_twice():
    def given_z1(z1):
        return norm.pdf(z1) * ndtr(max(z1, 0) - 3)

    def beside(z0):
        return norm.pdf(z0) * ndtr(3 - z0) * ndtr((0.8 * z0 - 2.5) / 0.6)

    exact = quad(given_z1, -9, 9, points=[0])[0] + quad(beside, -9, 3)[0]
    assert System(6, 3.0, (kinked(1, 0, 1),), (plane(2, 2.5, 0.8),)).pf() == pytest.approx(exact, rel=1e-4, abs=0)


@pytest.mark.parametrize("feature", FEATURES)
def test_the_answer_agrees_with_plain_sampling(feature):
    model = Model(0, first_with(feature, lowest=0.03))
    pf, error = check.plain_sampling(model, 3, np.random.default_rng(1))
    assert abs(pf - model.system.pf()) < 4 * error < 0.1 * pf


@pytest.mark.parametrize("feature", FEATURES)
def test_a_small_answer_agrees_with_importance_sampling(feature):
    system = Model(0, first_with(feature, highest=1e-6)).system
    pf, error = check.importance_sampling(system, 3, np.random.default_rng(1))
    assert abs(pf - system.pf()) < 4 * error < 0.25 * pf


def test_the_check_notices_a_wrong_answer(monkeypatch):
    assert check.report(0, 3, 2)[1]
    exact = System.pf
    monkeypatch.setattr(System, "pf", lambda system: exact(replace(system, level=system.level + 0.05)))
    assert not check.report(0, 3, 2)[1]


@pytest.mark.parametrize("with_responses", [False, True])
@pytest.mark.parametrize("feature", ["kinks", "many", "corner", "listed", "diverges", "crashes"])
def test_reliab_reads_the_spec_as_it_is_meant(feature, with_responses):
    problem = Model(0, first_with(feature, lowest=0.03)).problem(with_responses)
    result = kslib.run(problem.spec | {"method": "mc", "target_cov": 0.03}, seed=1)
    assert abs(math.log(result.pf / problem.truths["pf"].value)) < 4 * result.cov


@given(st.integers(0, 10**6), st.integers(0, 1000))
def test_any_seed_gives_a_problem_near_its_aim(seed, number):
    features, system = features_of(seed, number), Model(seed, number).system
    assert 0.5 < system.pf() / features.pf < 2
    assert (len(system.responses(np.zeros((1, system.columns)))) > 1) == features.has_responses


def test_the_problems_span_the_features_the_sizes_and_the_probabilities():
    drawn = [features_of(3, number) for number in range(400)]
    assert Counter(name for each in drawn for name in each.columns).keys() == FEATURES.keys()
    assert len({tuple(each.columns) for each in drawn}) > 100
    assert min(each.inputs for each in drawn) <= 2 and 180 < max(each.inputs for each in drawn) <= 200
    assert 1e-9 <= min(each.pf for each in drawn) < 3e-9 and 0.25 < max(each.pf for each in drawn) <= 0.3


def test_a_seed_fixes_the_problems():
    def answers(seed):
        return [case.make().truths["pf"].value for case in generated(seed, range(4), with_responses=False)]

    assert answers(5) == answers(5) and set(answers(5)).isdisjoint(answers(6))


def test_a_hidden_part_is_met_only_by_a_call_that_it_changes():
    number = next(
        n for n in range(10_000) if list(features_of(0, n).columns) == ["cliff"] and features_of(0, n).pf > 0.03
    )
    model = Model(0, number)
    problem = model.problem(with_responses=False)
    model.disguise = replace(model.disguise, to_normal={"u": lambda u: u})
    centre = np.zeros(model.disguise.frame.shape[1])
    model.g(u=(model.disguise.frame @ centre)[None])
    assert not problem.hidden_met()
    centre[:2] = [1.1 * model.system.modes[0].centre[column] for column in (0, 1)]
    assert model.g(u=(model.disguise.frame @ centre)[None]) < 0 and problem.hidden_met()
