"""A paid call stays useful after an edit, and on another machine."""

import math
import shutil

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from projects import NORMAL, comparable, python_project, write_project
from scipy import stats

import kslib
from kslib.calls.ledger.export import call_rows, read_ledger
from kslib.inputs.locating import locate, log_density
from kslib.inputs.space import InputSpace
from kslib.models.model import as_matrix
from kslib.sampling.probes import spread_probes, still_needed
from kslib.spec.inputs import build_inputs

MODEL = "def solve(F, A, k): return {'stress': k * F / A}"


def lognormal(log_mean, log_std):
    return {"distribution": "lognormal", "log_mean": log_mean, "log_std": log_std}


def exact(limit=2.4, log_std=0.2):
    return stats.norm.sf(math.log(limit) / math.hypot(log_std, 0.1))


def project(folder, **keys):
    inputs = {"F": lognormal(0, 0.2), "A": lognormal(0, 0.1), "k": 1, "limit": 2.4}
    usual = {"inputs": inputs, "limit_state": {"expression": "limit - stress"}, "method": "auto"}
    return write_project(folder, {"model.py": MODEL}, model={"python": "model.py:solve"}, **(usual | keys))


def run(folder, *settings, resume=True, **options):
    spec = kslib.load_spec(folder / "case.yaml", settings=settings)
    return kslib.run(spec, out=folder / "out", resume=resume, **options)


def paid(result):
    return result.calls - result.reused_calls


def drawn(result):
    return result.details["verification"]["calls"]["check"]


def is_right(result, pf):
    return result.verified and result.status == "converged" and abs(math.log(result.pf / pf)) < 3 * result.cov


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    project(folder := tmp_path_factory.mktemp("solved"))
    return folder, run(folder, resume=False)


@pytest.fixture
def first(solved, tmp_path):
    shutil.copytree(solved[0], tmp_path, dirs_exist_ok=True)
    return solved[1]


@pytest.mark.parametrize(
    ("edit", "pf"),
    [
        ("inputs.limit=2.36", exact(limit=2.36)),
        ("inputs.F.log_std=0.21", exact(log_std=0.21)),
        ("method=ak-mcs", exact()),
        ("seed=2", exact()),
    ],
)
def test_after_an_edit_a_verified_answer_takes_under_half_the_calls(tmp_path, first, edit, pf):
    edited = run(tmp_path, edit)
    assert is_right(edited, pf) and paid(edited) <= first.calls / 2 and edited.earlier_calls == first.calls


def test_stages_that_cannot_reach_the_new_failures_spare_no_calls(tmp_path, first):
    edited = run(tmp_path, "inputs.limit=3.6")
    assert is_right(edited, exact(limit=3.6)) and drawn(edited) > 0.75 * drawn(first)


def test_an_input_that_only_the_limit_state_reads_may_be_added(tmp_path, first):
    edited = run(tmp_path, "inputs.limit={distribution: lognormal, log_mean: 0.9, log_std: 0.05}")
    assert edited.earlier_calls == first.calls
    assert is_right(edited, stats.norm.sf(0.9 / math.hypot(0.2, 0.1, 0.05)))


def test_an_interrupted_run_from_earlier_calls_resumes_to_the_same_answer(tmp_path, first):
    class Interrupt(kslib.Observer):
        def on_calls(self, calls):
            if calls > 10:
                raise KeyboardInterrupt

    shutil.copytree(tmp_path / "out", tmp_path / "before")
    whole = run(tmp_path, "inputs.limit=2.36")
    shutil.rmtree(tmp_path / "out")
    (tmp_path / "before").rename(tmp_path / "out")
    with pytest.raises(KeyboardInterrupt):
        run(tmp_path, "inputs.limit=2.36", observer=Interrupt())
    resumed = run(tmp_path, "inputs.limit=2.36", resume=False)
    assert comparable(resumed) == comparable(whole) and resumed.reused_calls > 10
    rows = list(call_rows(tmp_path / "out", everything=False))[1:]
    assert len(rows) == first.calls + whole.calls and all(row[3] == 2.36 - row[2] for row in rows)


def test_without_resume_a_finished_run_gives_the_seeds_own_answer(tmp_path, first):
    run(tmp_path, "inputs.limit=2.36")
    assert comparable(run(tmp_path, resume=False)) == comparable(first)


def test_where_the_last_bits_differ_the_run_learns_from_what_it_cannot_replay(tmp_path, first, monkeypatch):
    to_physical = InputSpace.to_physical
    monkeypatch.setattr(InputSpace, "to_physical", lambda self, u, **how: to_physical(self, u * (1 + 1e-13), **how))
    elsewhere = run(tmp_path)
    assert is_right(elsewhere, exact()) and paid(elsewhere) <= first.calls / 2
    assert elsewhere.earlier_calls == first.calls and paid(run(tmp_path)) == 0


def test_a_model_that_is_edited_back_finds_its_calls_but_never_those_before_fresh(tmp_path, first):
    few = ("method={name: mc, samples: 5}",)
    assert run(tmp_path, "inputs.k=1.1", *few).reused_calls == 0
    assert comparable(back := run(tmp_path)) == comparable(first) and paid(back) == 0
    assert run(tmp_path, "inputs.k=1.1", *few).reused_calls == 5
    run(tmp_path, "inputs.k=1.2", *few, resume=False, fresh=True)
    assert run(tmp_path, "inputs.k=1.1", *few).reused_calls == 0


def test_calls_from_before_a_new_start_are_learned_from_again(tmp_path, first, monkeypatch):
    monkeypatch.setattr("kslib.calls.ledger.shelf._WORTH_KEEPING_SECONDS", 0)
    second = run(tmp_path, "inputs.limit=2.36", resume=False)
    third = run(tmp_path, "inputs.limit=2.38")
    assert second.earlier_calls == 0 and third.earlier_calls > 1.5 * first.calls and is_right(third, exact(2.38))
    # The second drew the first one's random numbers, so its stages are not independent of those calls.
    draws = [stage["draw"] for stage in read_ledger(tmp_path / "out").records["stage"]]
    rounds = [result.details["verification"]["rounds"] for result in (first, second, third)]
    assert len(set(draws)) == max(rounds[:2]) + rounds[2]


def test_a_sampler_reuses_the_points_that_are_the_same_to_the_model(tmp_path):
    inputs = {"F": lognormal(0, 0.2), "A": lognormal(0, 0.1), "k": 1, "limit": NORMAL}
    project(tmp_path, inputs=inputs, method={"name": "mc", "samples": 50})
    run(tmp_path)
    edited = run(tmp_path, "inputs.limit.mean=1")
    assert (edited.reused_calls, edited.earlier_calls) == (50, 0)
    assert edited.pf == run(tmp_path, "inputs.limit.mean=1", resume=False).pf


SPACE = {
    "inputs": {
        "a": {"distribution": "gumbel", "mean": 3, "std": 1},
        "b": {"distribution": "uniform", "lower": 0, "upper": 2},
        "c": {"distribution": "lognormal", "mean": 5, "std": 2, "size": 2},
    },
    "correlation": {"kind": "copula", "pairs": [["a", "b", 0.5]]},
    "limit_state": {"expression": "a"},
}


@given(st.integers(0, 2**32), st.floats(-0.2, 0.2), st.floats(0.3, 0.6))
def test_reweighted_draws_have_the_new_distributions_mean(seed, shift, correlation):
    old, rng = build_inputs(kslib.load_spec(SPACE)), np.random.default_rng(seed)
    settings = [f"inputs.a.mean={3 + shift}", f"correlation.pairs=[[a, b, {correlation}]]"]
    new, u = build_inputs(kslib.load_spec(SPACE, settings=settings)), rng.standard_normal((4000, 4))
    located, found = locate(new, x := as_matrix(old.to_physical(u)), rng)
    np.testing.assert_allclose(as_matrix(new.to_physical(located)), x, rtol=1e-7)
    terms = np.exp(log_density(new, located) - log_density(old, u)) * x[:, 0]
    assert found.all() and abs(terms.mean() - 3 - shift) < 4.5 * terms.std() / np.sqrt(len(terms))


def test_a_bound_is_within_the_range_and_what_lies_beyond_is_not():
    x = np.array([[3, 2, 5, 5], [3, 2.1, 5, 5], [3, 1, 5, -1], [3, np.nan, 5, 5]])
    u, found = locate(build_inputs(kslib.load_spec(SPACE)), x, np.random.default_rng(0))
    assert found.tolist() == [True, False, False, True] and np.isfinite(u).all()


@pytest.mark.parametrize("dimension", [2, 10, 200])
def test_probes_are_spared_only_where_earlier_ones_have_been(dimension):
    rng, anywhere = np.random.default_rng(0), lambda u: np.ones(len(u), dtype=bool)
    probes, earlier = (spread_probes(dimension, 4.5, anywhere, rng) for _ in range(2))
    assert len(still_needed(probes, earlier, 4.5, anywhere, rng)) <= len(probes) / 4
    assert len(still_needed(probes, 0.3 * earlier, 4.5, anywhere, rng)) >= 0.8 * len(probes)


@pytest.mark.parametrize("again", [{"retry_failed": True}, {"settings": ["model.timeout=60"]}])
def test_what_is_left_of_calls_of_which_some_failed_spares_no_stage_and_no_probe(tmp_path, again):
    project(tmp_path, on_error="safe")
    crashing = "import numpy as np\ndef solve(F, A, k): return {'stress': np.where(A > 1.4, np.nan, F / A)}"
    (tmp_path / "model.py").write_text(crashing)
    assert (whole := run(tmp_path)).failed_calls
    edited = run(tmp_path, "inputs.limit=2.39", *again.pop("settings", ()), **again)
    assert edited.earlier_calls and edited.failed_calls and drawn(edited) > 0.75 * drawn(whole)


def test_an_edit_of_an_input_s_data_is_a_change_of_the_settings(tmp_path):
    inputs = {"u1": {"distribution": "normal", "data": {"file": "tests.csv"}}, "u2": NORMAL}
    path = python_project(tmp_path, "def g(u1, u2):\n    return 4 - u1 - u2", inputs=inputs, method="auto")
    for last in (1.3, 1.4):
        (tmp_path / "tests.csv").write_text(f"u1\n-1.2\n-0.4\n0.1\n0.5\n{last}\n")
        result = kslib.run(path, out=tmp_path / "out", resume=True)
    assert result.earlier_calls and not result.reused_calls


def test_calls_that_fall_short_on_one_side_spare_no_probe():
    rng, anywhere = np.random.default_rng(0), lambda u: np.ones(len(u), dtype=bool)
    probes, earlier = (spread_probes(5, 4.5, anywhere, rng) for _ in range(2))
    heavier_tail = earlier * np.where(np.arange(5) == 0, np.where(earlier > 0, 0.5, 3), 1)
    assert len(still_needed(probes, heavier_tail, 4.5, anywhere, rng)) == len(probes)


def test_a_new_correlation_is_searched_from_the_start(tmp_path, first):
    edited = run(tmp_path, "correlation={kind: copula, pairs: [[F, A, -0.1]]}")
    assert is_right(edited, stats.norm.sf(math.log(2.4) / math.sqrt(0.054)))
    assert edited.earlier_calls and edited.details["verification"]["calls"]["search"] >= 12


def test_a_mode_that_an_edit_adds_is_learned_from_the_probes_of_a_long_ledger(tmp_path):
    files = {"model.py": "def solve(u1, u2): return {'y': u1, 'crack': 30.0 * (u2 > 3.7)}"}
    keys = {"model": {"python": "model.py:solve"}, "limit_state": {"expression": "3.6 - y"}, "method": "auto"}
    write_project(tmp_path, files, **keys)
    run(tmp_path, "method={name: mc, samples: 3000}")
    run(tmp_path)
    assert is_right(run(tmp_path, "limit_state.expression=3.6 - y - crack"), stats.norm.sf([3.6, 3.7]).sum())
