"""Calls at one value of a constant that the model reads serve the others."""

import json

import numpy as np
import pytest
from asking import INPUTS, agrees, calls_made, reliab, solver, tail
from hypothesis import given
from hypothesis import strategies as st
from projects import write_project
from scipy.stats import norm

import kslib
from kslib.studies.cases.solving import _outermost_first

VALUES = [1, 1.05, 1.1, 1.15, 1.2]


def project(folder, load, **keys):
    usual = {"inputs": INPUTS | {"k": 1}, "limit_state": {"expression": "3.6 - load"}, "method": "auto"}
    return write_project(folder, **(usual | solver(", k", load) | keys))


def sweep(path, values):
    arguments = "--sweep", f"k={','.join(map(str, values))}", "--out", path.parent / "out", "--json"
    return json.loads(reliab("run", path, *arguments).stdout)


def test_a_value_between_two_others_costs_a_fraction_of_a_run(tmp_path):
    first, *between, last = results = sweep(project(tmp_path, "k * (0.6 * u1 + 0.8 * u2)"), VALUES)
    assert all(agrees(result, tail(3.6 / k)) for result, k in zip(results, VALUES, strict=True))
    assert sum(result["calls"] for result in results) == calls_made(tmp_path)
    assert sum(result["calls"] for result in between) < 1.5 * first["calls"]
    assert last["details"]["verification"]["calls"]["search"] > 0 and not last["warnings"]
    assert all("rests partly on calls at other values of k" in result["warnings"][0] for result in between)


def test_a_hidden_mode_that_one_end_has_shown_is_sought_in_between(tmp_path):
    results = sweep(project(tmp_path, "k * u1 + 20 * (k * u2 < -3.6)"), VALUES[:3])
    assert all(agrees(result, 2 * tail(3.6 / k)) for result, k in zip(results, VALUES, strict=False))


def test_a_constant_that_only_chooses_a_load_case_misleads_no_other_case(tmp_path):
    results = sweep(project(tmp_path, "[u1, -1.1 * u2, 0.9 * u2, -1.2 * u1][int(k)]"), range(4))
    assert all(agrees(result, tail(3.6 / size)) for result, size in zip(results, (1, 1.1, 0.9, 1.2), strict=True))


def test_a_constant_may_set_the_length_of_a_response(tmp_path):
    path = project(tmp_path, "u1[:, None] * [1, 1.1, 1.2][: int(k)]", limit_state={"expression": "3.6 - max(load)"})
    assert all(agrees(result, tail(3.6 / (1 + k / 10))) for k, result in enumerate(sweep(path, [1, 2, 3])))


def test_a_design_learns_from_a_plain_run_and_a_run_from_the_design(tmp_path):
    path = project(tmp_path, "u1 / k", require={"beta": 3.8}, design={"vary": {"k": [0.7, 1.5]}, "minimize": "k"})
    plain = kslib.run(path, out=tmp_path / "out")
    design = kslib.design(path, out=tmp_path / "out", resume=True)
    assert design.earlier_calls == plain.calls
    assert design.requirement["met"] and design.objective == pytest.approx(3.8 / 3.6, rel=0.02)
    spec = kslib.load_spec(path, settings=[f"inputs.k={design.objective}"])
    chosen = kslib.run(spec, out=tmp_path / "out", resume=True)
    assert agrees(chosen, tail(3.6 * design.objective)) and chosen.calls < plain.calls / 2


def test_a_design_of_a_distribution_near_that_of_a_plain_run_takes_half_the_calls(tmp_path):
    design = {"vary": {"u1.mean": [-1, 1]}, "minimize": "2 - u1.mean"}
    path = project(tmp_path, "k * u1", require={"beta": 3.7}, design=design)
    kslib.run(path, out=tmp_path / "out")
    after = kslib.design(path, out=tmp_path / "out", resume=True)
    assert agrees(after, tail(3.6 - after.design["u1.mean"])) and after.calls <= kslib.design(path).calls / 2


def test_a_kink_that_only_the_middle_value_has_is_found(tmp_path):
    results = sweep(project(tmp_path, "u1 + 0.1 * k + (k == 2) * 1.2 * (u2 - 1.2).clip(0)"), [1, 2, 3])
    u2 = np.linspace(-9, 9, 3601)
    assert agrees(results[1], np.trapezoid(norm.sf(3.4 - 1.2 * (u2 - 1.2).clip(0)) * norm.pdf(u2), u2))


def test_a_function_that_takes_any_name_gets_none_of_a_design_s_own(tmp_path):
    def solve(**inputs):
        assert list(inputs) in (["u1", "u2", "k"], ["k", "u1", "u2"])
        return {"load": inputs["u1"] / inputs["k"]}

    design = {"vary": {"k": [0.7, 1.5], "u1.mean": [-1, 0]}, "minimize": "k - u1.mean"}
    keys = {"model": {"python": solve}, "limit_state": {"expression": "3.6 - load"}, "design": design}
    assert kslib.design({"inputs": INPUTS | {"k": 1}, "require": {"beta": 3.8}, **keys}, seed=0).requirement["met"]


@given(st.lists(st.floats(-1e9, 1e9), min_size=2, max_size=30, unique=True))
def test_the_ends_of_a_sweep_come_first(values):
    order = _outermost_first(np.array(values)[:, None])
    assert sorted(order) == list(range(len(values))) and {values[at] for at in order[:2]} == {
        min(values),
        max(values),
    }


def test_a_value_at_which_every_call_fails_gets_no_answer(tmp_path):
    path = project(tmp_path, "u1 + 0 * (2 - k + 0 * u1) ** 0.5", on_error="failure")
    assert [case["status"] for case in sweep(path, [1, 3])] == ["converged", "model_failed"]


def test_a_corner_of_two_constants_is_searched_as_a_run_of_its_own(tmp_path):
    inputs, load = INPUTS | {"k": 1, "m": 1}, "u1 + 0.2 * (k - m) + 20 * (k > m) * (u2 > 3.3)"
    path = project(tmp_path, "", inputs=inputs, **solver(", k, m", load))
    done = reliab("run", path, "--sweep", "m=1,1.4", "--sweep", "k=1,1.4", "--out", tmp_path / "out", "--json")
    truths = [tail(3.6), tail(3.52) + tail(3.3), tail(3.68), tail(3.6)]
    assert all(
        agrees(case, pf) and not case["warnings"] for case, pf in zip(json.loads(done.stdout), truths, strict=True)
    )


def test_probes_that_stopped_short_at_one_end_stand_in_for_none(tmp_path):
    results = sweep(project(tmp_path, "u1 + 2.3 - 11 * (k - 1) + 20 * (k < 1.35) * (u2 > 3.7)"), [1, 1.25, 1.4])
    assert agrees(results[1], tail(4.05) + tail(3.7))
