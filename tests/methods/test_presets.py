"""`preset: paper`: the printed algorithms."""

import numpy as np
import pytest
from analytic import CountedFunction, solve
from projects import NORMAL
from scipy.special import ndtr

import kslib
from kslib.estimation.estimate import Points
from kslib.estimation.task import Task
from kslib.learning.bootstrap import BootstrapFitter
from kslib.methods.assis import Assis
from kslib.methods.table import load_method

SMALL = {
    "sis": {},
    "ssis": {"samples": 2000, "burn_in": 5},
    "assis": {"samples": 2000, "burn_in": 5},
    "apcb-mcs": {"samples": 50_000},
    "ak-mcs": {"samples": 50_000},
}


def bent(u):
    return np.exp(0.2 * 2.5) - np.exp(0.2 * u.sum(axis=1) / np.sqrt(u.shape[1]))


def batches(method, function, dimension, **options):
    sizes, chosen = [], load_method(method)
    g = CountedFunction(lambda u: sizes.append(len(u)) or function(u), dimension)
    chosen.solve(Task(g, np.random.default_rng(0), verify=False), chosen.options(preset="paper", **options))
    return sizes


@pytest.mark.parametrize("method", SMALL)
def test_it_finds_the_answer_within_its_scatter(method):
    estimates = [solve(method, bent, 3, seed, preset="paper", **SMALL[method])[0] for seed in range(6)]
    ratios = np.array([estimate.pf for estimate in estimates]) / ndtr(-2.5)
    assert {estimate.status for estimate in estimates} == {"converged"}
    assert ratios.std() < 0.25 and abs(ratios.mean() - 1) < 5 * ratios.std(ddof=1) / np.sqrt(len(ratios))


@pytest.mark.parametrize("method", SMALL)
def test_it_can_be_verified(method):
    estimate, _ = solve(method, bent, 3, verify=True, preset="paper", **SMALL[method])
    assert estimate.verified and abs(estimate.pf / ndtr(-2.5) - 1) < 4 * estimate.cov


def test_the_calls_come_as_printed():
    assert set(batches("ssis", bent, 4, **SMALL["ssis"])) == {20}
    assert set(batches("assis", bent, 4, **SMALL["assis"])) == {20, 1}
    assert batches("apcb-mcs", bent, 4, **SMALL["apcb-mcs"])[0] == 30
    first, *steps = batches("sis", bent, 4)
    assert (first, set(steps)) == (2000, {200}) and len(steps) % 15 == 0


def test_a_tighter_tolerance_learns_longer_within_the_levels():
    def wavy(u):
        return 3 - u[:, 0] + 0.2 * np.sin(3 * u[:, 1])

    loose, tight = (
        batches("assis", wavy, 2, tolerance=tolerance, max_steps=8, max_levels=2, **SMALL["assis"])
        for tolerance in (5, 1e-4)
    )
    assert loose[:2] == [10, 10] and tight[:10] == [10, *[1] * 8, 10]


def test_assis_learns_last_on_its_last_level_and_then_runs_as_many_levels_again(monkeypatch):
    follow, run_sis, followed, steps, calls = Assis._follow_levels, Assis._run_sis, [], [], []
    monkeypatch.setattr(Assis, "_follow_levels", lambda self: followed.extend(follow(self)) or followed)
    monkeypatch.setattr(Assis, "_run_sis", lambda self, fit, most: steps.append(most) or run_sis(self, fit, most))
    sizes = batches("assis", lambda u: calls.append(u) or bent(u), 3, **SMALL["assis"])
    levels, samples = followed
    assert levels == sizes.count(15) == steps[-1] and (samples == calls[-1]).all(axis=1).any()


def test_apcb_mcs_tries_every_term_of_a_degree():
    def g(u):
        return (
            u[:, 0]
            + u[:, 1:3].prod(axis=1)
            + u[:, 3:6].prod(axis=1)
            + sum(u[:, k : k + 4].prod(axis=1) for k in (0, 3, 6))
        )

    rng = np.random.default_rng(0)
    u, fresh = rng.standard_normal((2, 300, 10))  # degree 4 has 1,000 terms
    fit = BootstrapFitter(10, reselect=False, max_degree=4, as_printed=True, rng=rng)
    assert fit(Points(u, g(u))).surrogate(fresh) == pytest.approx(g(fresh))


def test_ssis_as_printed_claims_no_interval():
    estimate, _ = solve("ssis", bent, 3, preset="paper", **SMALL["ssis"])
    assert estimate.pf > 0 and estimate.interval is None


def test_options_beside_it_apply_and_the_result_lists_them_all():
    spec = {"inputs": {"u": NORMAL}, "limit_state": {"expression": "2 - u"}}
    loaded = kslib.load_spec(spec | {"method": {"name": "apcb-mcs", "preset": "paper", "batch": 7}})
    method = loaded.as_mapping()["method"]
    assert [method[key] for key in ("batch", "initial", "tolerance", "samples")] == [7, 30, 0.05, 10**6]
    assert kslib.load_spec(loaded.as_mapping()).method.options == loaded.method.options
    for wrong in ({"name": "mc", "preset": "paper"}, {"name": "sis", "preset": "book"}):
        with pytest.raises(kslib.SpecError, match="preset"):
            kslib.load_spec(spec | {"method": wrong})


def test_sse_as_printed_has_no_terms_in_three_inputs(tmp_path):
    from kslib.studies.fit.fit import fit_to_model
    from kslib.studies.options import Options

    def error(**options):
        surrogate = {"name": "sse", "samples": 60, "validation_samples": 500, "min_points": 60, **options}
        spec = {"inputs": dict.fromkeys("abc", NORMAL), "limit_state": {"expression": "a * b * c"}, "seed": 0}
        return fit_to_model(kslib.load_spec(spec | {"surrogate": surrogate}), Options(tmp_path))["validation"][
            "error"
        ]

    assert error(preset="paper") > 0.3
    assert max(error(), error(preset="paper", max_interaction=3, q_norms=[1])) < 1e-12
