"""Parameters that are formulas, constant vectors, and inputs from test data."""

import json
import math

import numpy as np
import pytest
from projects import NORMAL, python_project, reliab, solver_project, write_project
from scipy import stats

import kslib
from kslib.spec.inputs import build_inputs
from kslib.spec.reading import describe_spec
from kslib.studies.fitted.storage import load_surrogate
from kslib.studies.try_call import try_model

CORES = np.round(np.random.default_rng(0).lognormal(3.6, 0.12, 30), 1)


def load(formula="sum(x)", folder=None, **inputs):
    return kslib.load_spec({"inputs": inputs, "limit_state": {"expression": formula}}, folder=folder)


def normal(**keys):
    return NORMAL | keys


@pytest.fixture
def cores(tmp_path):
    rows = [f"K{i};{value}".replace(".", ",") for i, value in enumerate(CORES)]
    (tmp_path / "cores.csv").write_text("\n".join(["core;fc [MPa]", *rows, "K30;", f"Mean;{CORES.mean():.0f}"]))
    return {"distribution": "lognormal", "data": {"file": "cores.csv", "column": "fc"}}


def test_any_parameter_may_be_a_formula_of_constants():
    stated = {
        "distribution": "gumbel",
        "cov": "v",
        "quantiles": {0.98: "2 * q"},
        "maximum_of": "years",
        "occurs": "1/2",
    }
    numbers = {"distribution": "gumbel", "cov": 0.2, "quantiles": {0.98: 6}, "maximum_of": 50, "occurs": 0.5}
    spec, u = load(x=stated | {"truncate": ["q / 3", None]}, v=0.2, q=3, years=50), np.linspace(-5, 5, 9)[:, None]
    same = build_inputs(load(x=numbers | {"truncate": [1, None]}))
    np.testing.assert_array_equal(build_inputs(spec).to_physical(u)["x"], same.to_physical(u)["x"])
    assert describe_spec(spec, build_inputs(spec))["warnings"] == []
    assert kslib.load_spec(spec.as_mapping()).as_mapping() == spec.as_mapping()


def test_conditional_inputs_map_there_and_back():
    grade = {"distribution": "discrete", "values": [1, 2], "probabilities": ["p", "1 - p"]}
    space = build_inputs(
        load(
            a=NORMAL,
            t=[1, 2, 5],
            x=normal(mean="a * t", std="exp(a)", size=3),
            y={"distribution": "scipy.t", "parameters": {"df": 5, "loc": "x[2]"}},
            p={"distribution": "uniform", "lower": 0, "upper": 1},
            grade=grade,
        )
    )
    u = np.random.default_rng(0).standard_normal((20, 7))
    values = space.to_physical(u, strict=True)
    np.testing.assert_allclose(values["x"], u[:, :1] * [1, 2, 5] + np.exp(u[:, :1]) * u[:, 1:4])
    np.testing.assert_allclose(values["y"], values["x"][:, 2] + stats.t(5).ppf(stats.norm.cdf(u[:, 4])))
    np.testing.assert_array_equal(values["grade"], 1 + (u[:, 6] > u[:, 5]))
    np.testing.assert_allclose(space.to_standard(values)[:, :6], u[:, :6], atol=1e-8)


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        (
            {"x": normal(mean="y"), "y": normal(std="1 + z^2"), "z": normal(mean="x")},
            "x.mean: .*cycle, x → y → z → x",
        ),
        ({"x": normal(mean="x")}, "cycle, x → x"),
        ({"x": normal(mean="y"), "y": NORMAL}, "`y` is listed after `x`; move it up"),
        ({"Hs": NORMAL, "x": normal(mean="2 * hs")}, "x.mean: unknown name `hs`; did you mean `Hs`"),
        ({"x": normal(mean="2 * (a +"), "a": 1}, r"x\.mean: "),
        ({"x": normal(std="a - 2"), "a": 1}, "x.std: the formula gives -1, but `std` must be greater than 0"),
        ({"x": normal(mean="log(a)"), "a": -1}, "x.mean: the formula gives nan"),
        ({"a": normal(mean=3), "x": normal(mean="a", std="a")}, "x.std: at a = -1.75 the formula gives -1.75"),
        ({"x": normal(mean="t"), "t": [1, 2]}, "gives 2 values, but the input is one number: add `size: 2`"),
        ({"x": normal(std="t", size=2), "t": [1, -2]}, "x.std: the formula gives -2"),
        ({"x": normal(mean="355 N/mm^2")}, "has a unit"),
        ({"x": {"distribution": "lognormal", "mean": 3, "std": 1, "lower": 2}}, "write `shift` for `lower`"),
        ({"x": {"distribution": "lognormal", "mean": 3, "std": 1, "shift": 4}}, "`mean` includes `shift`"),
        ({"x": {"distribution": "rayleigh"}}, "write `scipy.rayleigh`"),
        ({"x": {"distribution": "zzz"}}, "`scipy.NAME`"),
        ({"x": {"distribution": "gev", "mean": 3, "std": 1, "shape": 0.6}}, "give `location` and `scale`"),
        ({"x": {"distribution": "discrete", "values": [1, 2], "probabilities": [0.5, 0.4]}}, "sum to 0.9"),
        ({"x": {"distribution": "discrete", "values": [1, 2], "probabilities": [1]}}, "2 `values`, but 1"),
        ({"x": {"distribution": "binomial", "n": 2.5, "p": 0.1}}, "whole number"),
        ({"x": {"distribution": "bernoulli", "p": 1}}, "only one value"),
        ({"x": {"distribution": "normal", "quantiles": {0.05: 355}}}, "two alone, or one beside `cov`"),
        ({"x": {"distribution": "normal", "quantiles": {0.05: 355, 0.95: 300}}}, "must be the larger"),
        ({"x": {"distribution": "normal", "std": 1, "quantiles": {5: 355}}}, "must be less than 1"),
        ({"x": {"distribution": "normal", "mean": 1, "quantiles": {0.05: 2}}}, "no normal distribution with this"),
        ({"x": normal(occurs=0)}, "above 0"),
        ({"x": normal(maximum_of=2, minimum_of=2)}, "not both"),
        ({"x": NORMAL, "t": [1, "a"]}, r"inputs.t\[1\]: must be a number"),
    ],
)
def test_a_mistake_is_named_by_its_place(inputs, message):
    with pytest.raises(kslib.SpecError, match=message):
        build_inputs(load(**inputs))


def test_values_and_a_characteristic_value_may_follow_another_input():
    parent, u = (
        {"distribution": "lognormal", "mean": 10, "cov": 0.1},
        np.array([[-1.0, stats.norm.ppf(0.98)], [2, -1]]),
    )
    values = build_inputs(
        load(B=parent, x={"distribution": "gumbel", "cov": 0.2, "quantiles": {0.98: "B"}})
    ).to_physical(u)
    assert values["x"][0] == pytest.approx(values["B"][0])
    values = build_inputs(load(B=parent, x={"distribution": "empirical", "values": ["2 * B", "B"]})).to_physical(u)
    assert values["x"].tolist() == (values["B"] * [2, 1]).tolist()


def test_a_parameter_that_leaves_its_range_far_out_stops_only_a_true_call_there():
    space, u = build_inputs(load(a=normal(mean=6), x=normal(std="a"))), np.array([[0.0, 1], [-7, 1]])
    assert space.to_physical(u)["x"].tolist() == [6, 6]
    with pytest.raises(kslib.SpecError, match=r"x\.std: at a = -1\.0 the formula gives -1, .* the range of a"):
        space.to_physical(u, strict=True)


def test_a_constant_vector_reaches_formulas_functions_and_decks(tmp_path):
    inputs = {"u1": NORMAL, "u2": NORMAL, "t": [1, 2, 5]}
    result = kslib.run(
        write_project(tmp_path, inputs=inputs, limit_state={"expression": "min(8 - t - u1)"}, method="auto")
    )
    assert abs(math.log(result.pf / stats.norm.sf(3))) < 3 * result.cov and result.failure_point["t"] == [1, 2, 5]
    function = python_project(
        tmp_path / "f", "def g(u1, u2, t): return (t * u1[:, None] + t).sum(axis=1)", inputs=inputs
    )
    assert try_model(kslib.load_spec(function))["g"] == 8
    deck = solver_project(tmp_path / "s", files={"deck.in": "{{t[2]}} {{t}} {{u1}}\n"}, inputs=inputs)
    assert kslib.run(deck, out=tmp_path / "out").pf == 1
    assert kslib.run(deck, out=tmp_path / "out", resume=True).reused_calls == 12


def test_data_are_fitted_shown_and_doubted_where_pf_lies_beyond_them(tmp_path, cores):
    path = write_project(tmp_path, inputs={"fc": cores}, limit_state={"expression": "fc - 24"}, method="auto")
    shown = reliab("validate", path).stdout
    assert f"30 values of cores.csv give log_mean {np.log(CORES).mean():.6g}" in shown and "observed" in shown
    assert "may be decided far beyond" in shown and "left out, in row 33" in shown and "do not look" not in shown
    result = kslib.run(path, out=tmp_path / "out")
    pf = stats.norm.cdf(math.log(24), np.log(CORES).mean(), np.log(CORES).std())
    assert abs(math.log(result.pf / pf)) < 3 * result.cov and "far beyond its 30 values" in result.warnings[-1]
    within = kslib.run(kslib.load_spec(path, settings=["limit_state.expression=fc - 35"]))
    assert not any("beyond" in warning for warning in within.warnings)
    (tmp_path / "cores.csv").unlink()
    assert reliab("report", tmp_path / "out", "--figures", "svg").returncode == 0
    assert (tmp_path / "out/figures/data-1.svg").is_file()


def test_an_empirical_input_has_the_values_and_no_tail(tmp_path, cores):
    spec = load("fc - S", tmp_path, fc=cores | {"distribution": "empirical"}, S=normal(mean=25))
    result = kslib.run(spec, seed=1)
    assert abs(math.log(result.pf / stats.norm.sf(CORES - 25).mean())) < 3 * result.cov
    assert "fit a family to them" in result.warnings[-1]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"data": {"file": "cores.csv", "column": "fy"}}, r"fc\.data: .*no column is called fy"),
        ({"data": {"file": "none.csv"}}, r"fc\.data: .*none\.csv"),
        ({"mean": 30}, "`data` takes the place of `mean`"),
        ({"shift": 35}, "the data hold .* above 35"),
        ({"distribution": "poisson"}, "whole numbers"),
    ],
)
def test_data_that_cannot_be_fitted_are_refused(tmp_path, cores, changes, message):
    with pytest.raises(kslib.SpecError, match=message):
        load("fc", tmp_path, fc=cores | changes)


def test_a_poor_fit_is_told(tmp_path, cores):
    spec = load("fc", tmp_path, fc=cores | {"distribution": "exponential"})
    assert any("do not look exponential" in text for text in describe_spec(spec, build_inputs(spec))["warnings"])


def test_fit_stores_the_continuous_kinds_and_refuses_the_others(tmp_path, cores):
    inputs = {
        "fc": cores,
        "w": {"distribution": "gev", "cov": 0.2, "shape": 0.1, "quantiles": {0.98: "t[1]"}},
        "t": [1, 2],
    }
    correlation = {"kind": "kendall", "copula": "gumbel", "pairs": [["fc", "w", 0.3]]}
    keys = {"limit_state": {"expression": "log(fc) - w"}, "surrogate": "pce", "correlation": correlation}
    path = write_project(tmp_path, inputs=inputs, **keys)
    fitted = reliab("fit", path, "--out", tmp_path / "out", "--json")
    (tmp_path / "cores.csv").rename(tmp_path / "moved.csv")
    predicted = load_surrogate(tmp_path / "out").predict(np.array([[36.0, 1.3]]))[0]
    assert abs(predicted - math.log(36) + 1.3) < 0.01 and json.loads(fitted.stdout)["resolved_inputs"]["fc"]["data"]
    (tmp_path / "moved.csv").rename(tmp_path / "cores.csv")
    refused = reliab("fit", path, "--out", tmp_path / "out", "--set", "inputs.w.occurs=0.1")
    assert refused.returncode == 2 and "inputs.w: `fit` takes no input that is discrete" in refused.stderr
