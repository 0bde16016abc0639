from dataclasses import replace

import numpy as np
import pytest
from gauntlet import scores, tables
from gauntlet.comparison import compare
from gauntlet.records import Answer, Run


def answer(ratio=1.0, truth_cov=0.0):
    return Answer("pf", 1e-4, truth_cov, ratio * 1e-4, [0.9 * ratio * 1e-4, 1.1 * ratio * 1e-4])


def run(problem="p", seed=0, ratio=1.0, family="family", **changes):
    return replace(Run(family, problem, seed, 5000, True, "converged", 200, [answer(ratio)]), **changes)


def verdicts(before, after):
    return {(each.family, each.measure): each.verdict for each in compare(before, after) if each.verdict}


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, []),
        ({"ratio": 1.2}, ["interval missed"]),
        ({"ratio": 0.4}, ["converged and 2× off"]),
        ({"ratio": 2.1, "hidden_met": True}, ["converged and 2× off"]),
        ({"ratio": 0.4, "hidden_met": False}, ["hidden part not met"]),
        ({"status": "out_of_time", "answers": []}, ["out_of_time"]),
        ({"status": "budget_exhausted", "must_converge": False}, []),
        ({"status": "crashed", "must_converge": False, "complaints": ["why"]}, ["crashed", "why"]),
        ({"answers": [Answer("pf", 1e-4, 0, 1e-7, [0, 2e-4])]}, []),
        ({"answers": [Answer("pf", 1e-4, 0, 1e-7, [0, 1e-6])]}, ["converged and 2× off"]),
        ({"answers": [answer(), answer(0.8)]}, ["interval missed"]),
    ],
)
def test_what_is_wrong_with_a_run(changes, expected):
    assert scores.failures(run(**changes)) == expected


def test_true_intervals_hold_as_often_against_a_sampled_reference():
    values, references = 1 + np.random.default_rng(0).standard_normal((2, 4000)) * [[0.03], [0.04]]
    answers = [
        Answer("pf", truth, 0.04 / truth, value, [value - 0.0588, value + 0.0588])
        for value, truth in zip(values, references, strict=True)
    ]
    assert abs(np.mean([scores.holds(each) for each in answers]) - 0.95) < 4 * np.sqrt(0.95 * 0.05 / 4000)


def test_giving_up_early_saves_no_calls():
    assert scores.calls(run(status="not_converged")) == 5000 and scores.calls(run()) == 200


def test_the_table_counts_a_hidden_part_apart_and_marks_a_shortfall():
    runs = [run(seed=0, hidden_met=True), run(seed=1, ratio=0.3, hidden_met=False)]
    runs += [run("q", seed, ratio=0.3) for seed in range(3)]
    cells = [cell.strip() for cell in tables.family_scores(runs).splitlines()[2].split("|")]
    assert cells[1:8] == ["family", "5 of 5", "1 of 4 !", "3", "1 of 2", "0", "200"]
    assert "family/q: converged and 2× off (0, 1, 2)" in tables.failing_runs(runs)


def noisy_runs(rng, family="family", prefix="", factor=1.0, problems=20):
    """Each problem has its own cost, and in each version its own luck, which all its seeds share."""
    costs = np.geomspace(100, 4000, problems) * np.exp(0.1 * rng.standard_normal(problems)) * factor
    return [
        run(f"{prefix}{k}", seed, 1.2 if rng.random() < 0.1 else 1.0, family, calls=round(cost))
        for k, cost in enumerate(costs)
        for seed in range(3)
    ]


def test_equal_versions_seldom_differ_in_any_of_many_comparisons():
    rng = np.random.default_rng(0)

    def version():
        return [each for family in "abc" for each in noisy_runs(rng, family, family, problems=12)]

    alarms = sum(bool(verdicts(version(), version())) for _ in range(60))
    assert alarms <= 9  # 3 are expected, and 8 tests at 5% each would give 20


def test_pairs_show_a_change_that_is_small_beside_the_problems_differences():
    rng = np.random.default_rng(0)
    before = noisy_runs(rng, "generated")
    assert verdicts(before, noisy_runs(rng, "generated", factor=0.7))["generated", "calls"] == "better"
    assert ("generated", "calls") not in verdicts(before, noisy_runs(rng, "generated", "other", factor=0.7))
    assert verdicts(before, noisy_runs(rng, "generated", "other", factor=10))["generated", "calls"] == "worse"


def test_many_seeds_of_one_problem_are_not_many_problems():
    def runs(broken):
        return [run(f"p{k}", seed, 0.3 if broken(k, seed) else 1.0) for k in range(20) for seed in range(20)]

    sound = runs(lambda k, seed: False)
    assert verdicts(sound, runs(lambda k, seed: k == 0)) == {}
    assert verdicts(sound, runs(lambda k, seed: k == seed))["family", "2× off"] == "worse"


def test_a_family_of_one_problem_is_compared_by_its_seeds():
    before = [run(seed=seed) for seed in range(12)]
    assert verdicts(before, [replace(each, calls=300) for each in before]) == {("family", "calls"): "worse"}


def test_a_problem_that_has_changed_is_not_paired():
    changed = run(answers=[replace(answer(), truth=2e-4)])
    assert tables.differences([run()], [changed]) == "The two have no runs that can be compared."
