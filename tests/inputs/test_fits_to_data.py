"""One likelihood for every family: in any unit, cut off or censored."""

import math

import numpy as np
import pytest
from data_specs import CORES, FLOODS, distribution_of, errors_off, fitted, load
from hypothesis import given, settings
from hypothesis import strategies as st
from projects import reliab, write_project
from scipy import optimize, stats
from scipy.special import ndtr

import kslib
from kslib.inputs.building import marginal_of
from kslib.inputs.inference.fit import fit
from kslib.spec.warnings import spec_warnings

LIVES = [2.1e6, 3.4e6, 4.0e6, 5.6e6, 7.3e6, 8.8e6, 1e7, 1e7, 1e7, 1e7]
CUT_OFF = [30.4, 30.9, 31.3, 31.8, 32.2, 32.9, 33.5, 34.4, 35.1, 36.3, 37.8, 40.6]
OF_SCIPY = "genextreme genpareto t weibull_min gamma lognorm pearson3 fisk logistic invgauss laplace johnsonsu"


def below(distribution, x):
    return float(ndtr(distribution.marginal.to_standard(np.array(x))))


def complete_fit(name, x, **given):
    return fit(name, given, np.array(x, dtype=float), np.zeros(len(x)), None)


def log_likelihood(name, parameters, x):
    if name.startswith("scipy."):
        return getattr(stats, name[6:]).logpdf(x, **parameters["parameters"]).sum()
    marginal, step = marginal_of({"distribution": name} | parameters), 1e-6 * np.std(x)
    return np.log((ndtr(marginal.to_standard(x + step)) - ndtr(marginal.to_standard(x - step))) / (2 * step)).sum()


@pytest.mark.parametrize(
    "name",
    ["gumbel", "gumbel_min", "gev", "weibull", "frechet", "gamma", *(f"scipy.{n}" for n in OF_SCIPY.split())],
)
def test_a_fit_does_not_depend_on_the_unit(name):
    found = []
    for unit in (1e-6, 1, 1e6):
        x = unit * np.array(FLOODS)
        found.append(log_likelihood(name, complete_fit(name, x).parameters, x) + len(x) * math.log(unit))
    assert np.isfinite(found).all() and np.ptp(found) < 1e-4


@settings(max_examples=12, deadline=None, derandomize=True)
@given(
    st.sampled_from([("weibull_min", 2.5), ("genextreme", -0.2), ("genpareto", 0.1), ("t", 4), ("lognorm", 0.4)]),
    st.integers(-6, 6),
    st.floats(-100, 100),
    st.integers(0, 1000),
)
def test_a_fit_is_at_least_as_likely_as_the_truth(member, exponent, offset, seed):
    (name, shape), scale = member, 10.0**exponent
    truth = getattr(stats, name)(shape, offset * scale, scale)
    x = truth.rvs(60, random_state=seed)
    found = complete_fit(f"scipy.{name}", x).parameters
    assert log_likelihood(f"scipy.{name}", found, x) >= truth.logpdf(x).sum()


@pytest.mark.parametrize("name", ["normal", "lognormal", "gumbel", "gumbel_min", "weibull", "frechet", "gamma"])
def test_the_search_finds_the_maximum_where_that_is_known(name):
    searched = fit(name, {}, np.array(FLOODS, dtype=float), np.zeros(len(FLOODS)), (-np.inf, np.inf))
    assert searched.parameters == pytest.approx(complete_fit(name, FLOODS).parameters, rel=1e-6)


def test_a_lower_end_stays_below_every_datum(tmp_path):
    found = distribution_of(tmp_path, [13, 41, 54, 56, 58, 59, 61, 65, 94, 190], "scipy.weibull_min")
    assert found.description["parameters"] == pytest.approx({"c": 1.353, "loc": 10.30, "scale": 63.98}, rel=5e-4)
    assert below(found, 14) == pytest.approx(2.097e-2, rel=1e-3)


@pytest.mark.parametrize("name", ["gev", "scipy.genextreme"])
def test_our_family_and_scipys_give_one_answer(tmp_path, name):
    found = distribution_of(tmp_path, [100 * value for value in FLOODS], name)
    assert 1 - below(found, 150_000) == pytest.approx(1.129e-3, rel=1e-3)


@pytest.mark.parametrize("name", ["weibull_min", "gamma", "pearson3"])
def test_a_likelihood_without_a_top_is_not_believed(tmp_path, name):
    x = 5 + stats.weibull_min(0.6).rvs(25, random_state=0)
    spec = load(tmp_path, x=fitted(tmp_path, x, f"scipy.{name}"))
    assert 0.2 / len(x) < below(spec.distributions["x"], x.min()) < 3 / len(x)
    assert any("keeps growing as its lower end" in text for text in spec_warnings(spec))


@pytest.mark.parametrize(
    ("name", "held", "free"),
    [
        ("pareto", {"loc": 0}, {"b": 1 / np.log(np.divide(FLOODS, 354)).mean(), "scale": 354}),
        ("norm", {"loc": 900}, {"scale": np.sqrt(np.mean(np.subtract(FLOODS, 900) ** 2))}),
        ("expon", {"scale": 80}, {"loc": 354}),
        ("uniform", {"loc": 300}, {"scale": 592}),
    ],
)
def test_given_parameters_are_held(name, held, free):
    found = complete_fit(f"scipy.{name}", FLOODS, parameters=held).parameters["parameters"]
    assert found == pytest.approx(held | free, rel=1e-6)


def test_data_within_a_range_were_cut_off_by_it(tmp_path):
    found = distribution_of(tmp_path, CUT_OFF, "normal", truncate=[30, None])
    assert [found.description[key] for key in ("mean", "std")] == pytest.approx([30.28, 4.798], rel=2e-4)
    assert 1 - below(found, 45) == pytest.approx(2.064e-3, rel=1e-3) and not found.fit.is_poor
    beyond = distribution_of(tmp_path, CUT_OFF, "normal", truncate=[31, None])
    assert [beyond.description[key] for key in ("mean", "std")] == [np.mean(CUT_OFF), np.std(CUT_OFF)]


def test_run_outs_are_lower_bounds(tmp_path):
    by_value = distribution_of(tmp_path, LIVES, "lognormal", {"at_least": 1e7})
    assert below(by_value, 1e6) == pytest.approx(4.759e-3, rel=1e-3) and not by_value.fit.is_poor
    marks = ["Failure"] * 6 + ["RunOut", "run-out", " Run out", "RUNOUT"]
    rows = [f"{mark};{life:.0f}" for mark, life in zip(marks, LIVES, strict=True)]
    (tmp_path / "sn.csv").write_text("\n".join(["Series 4", "Comment;N [cycles]", *rows[::-1], "Failure;"]))
    data = {"file": "sn.csv", "column": "N", "at_least": {"column": "Comment", "is": "RunOut"}}
    spec = load(tmp_path, x={"distribution": "lognormal", "data": data})
    assert spec.distributions["x"].description == by_value.description
    assert (
        kslib.load_spec(spec.as_mapping(), folder=tmp_path).distributions["x"].description == by_value.description
    )


@pytest.mark.parametrize(("name", "law"), [("weibull", stats.weibull_min), ("gamma", stats.gamma)])
def test_censoring_at_both_ends_agrees_with_scipy(tmp_path, name, law):
    x = np.clip(law(2).rvs(80, random_state=1), 0.5, 1.5)
    censored = stats.CensoredData(x[(x > 0.5) & (x < 1.5)], left=x[x == 0.5], right=x[x == 1.5])
    shape, _, scale = law.fit(censored, floc=0)
    found = distribution_of(
        tmp_path, np.where(x == 0.5, np.resize([0, 0.25], 80), x), name, {"at_most": 0.5, "at_least": 1.5}
    ).description
    assert [found["shape"], found["scale"]] == pytest.approx([shape, scale], rel=1e-3)


@pytest.mark.parametrize("side", [-1, 1])
def test_a_censored_value_still_lies_within_the_range(tmp_path, side):
    x = np.maximum(stats.truncnorm(-1, np.inf, 1, 1).rvs(40, random_state=0), 0.5)

    def cost(parameters):
        law = stats.truncnorm(-parameters[0] / parameters[1], np.inf, *parameters)
        return -np.where(x == 0.5, law.logcdf(x), law.logpdf(x)).sum()

    mean, std = optimize.minimize(cost, [1, 1], method="Nelder-Mead").x
    data, ends = ({"at_most": 0.5}, [0, None]) if side > 0 else ({"at_least": -0.5}, [None, 0])
    found = distribution_of(tmp_path, side * x, "normal", data, truncate=ends).description
    assert [side * found["mean"], found["std"]] == pytest.approx([mean, std], abs=1e-3)


def test_a_gross_outlier_is_fitted_and_told(tmp_path):
    x = np.append(np.random.default_rng(0).gumbel(20, 2, 1000), 9999)
    found = distribution_of(tmp_path, x, "scipy.gumbel_r")
    assert list(found.description["parameters"].values()) == pytest.approx(stats.gumbel_r.fit(x), rel=1e-5)
    assert found.fit.is_poor


def test_no_shape_grows_into_a_wall_at_a_datum(tmp_path):
    for seed in range(3):
        x = stats.skewnorm(5, 350, 40).rvs(10, random_state=seed)
        assert below(distribution_of(tmp_path, x, "scipy.skewnorm"), x.min() - 0.01) > 1e-3


def test_a_censored_count_includes_its_own_value(tmp_path):
    means = np.linspace(2, 3, 10_001)
    likelihoods = stats.poisson.logpmf([[0], [1], [2]], means).sum(axis=0) + 3 * stats.poisson.logsf(2, means)
    found = distribution_of(tmp_path, [0, 1, 2, 3, 3, 3], "poisson", {"at_least": 3})
    assert found.description["mean"] == pytest.approx(means[likelihoods.argmax()], abs=1e-4)


@pytest.mark.parametrize(
    ("name", "data", "keys", "message"),
    [
        ("lognormal", {"at_least": 30}, {}, "of which two differ and are not censored"),
        ("lognormal", {"at_least": 36, "at_most": 37}, {}, "row 3, column value: both `at_most` and `at_least`"),
        ("lognormal", {"column": "value", "at_least": {"column": "value", "is": "x"}}, {}, "no row has `x` under"),
        ("lognormal", {"at_least": {"column": "kind", "is": "x"}}, {}, "no column is called kind"),
        ("lognormal", {"at_least": {"column": "kind"}}, {}, r"at_least\.is: required"),
        ("empirical", {"at_least": 39}, {}, "no censored ones"),
        ("empirical", {"predictive": True}, {}, r"data\.predictive: empirical only lists the values"),
        ("scipy.norm", {}, {"parameters": {"loc": 1, "scale": 2}}, "nothing to fit"),
        ("scipy.expon", {}, {"parameters": {"loc": 30}}, "no maximum for these data"),
        ("scipy.johnsonsu", {"predictive": True}, {}, "4 parameters to fit"),
    ],
)
def test_what_cannot_be_fitted_is_refused(tmp_path, name, data, keys, message):
    with pytest.raises(kslib.SpecError, match=message):
        distribution_of(tmp_path, CORES, name, data, **keys)


def test_a_share_of_a_maximum_gives_the_annual_one(tmp_path):
    def lognormal(mean, std):
        return {"distribution": "lognormal", "mean": mean, "std": std}

    wind = {"distribution": "gumbel", "mean": 1, "std": 0.3, "maximum_of": 0.02}
    result = kslib.run(load(tmp_path, "R - Q - W", R=lognormal(3.2, 0.384), Q=lognormal(1, 0.2), W=wind), seed=1)
    assert errors_off(vars(result), 3.227e-4) < 3


@pytest.mark.parametrize("key", ["maximum_of", "minimum_of"])
@pytest.mark.parametrize("name", ["normal", "lognormal", "gumbel", "weibull", "gamma"])
def test_the_extreme_of_shares_is_the_whole(name, key):
    whole, side = {"distribution": name, "mean": 10, "std": 2}, 1 if key == "maximum_of" else -1
    u = side * np.linspace(-1, 8, 10)
    z = marginal_of(whole).to_standard(marginal_of(whole | {key: 0.02}).to_physical(u))
    assert stats.norm.logcdf(side * z) == pytest.approx(50 * stats.norm.logcdf(side * u), rel=1e-6)


def test_three_quantiles_are_one_too_many(tmp_path):
    with pytest.raises(kslib.SpecError, match="two are the most") as refusal:
        load(tmp_path, x={"distribution": "normal", "quantiles": {0.05: 1, 0.5: 2, 0.95: 3}})
    assert "comma" not in str(refusal.value)


@pytest.mark.parametrize("count", [3, 6])
def test_validate_has_a_number_for_each_label(tmp_path, count):
    x = fitted(tmp_path, CORES[:count], "lognormal")
    shown = reliab("validate", write_project(tmp_path, inputs={"x": x}, limit_state={"expression": "x"})).stdout
    rows = [
        line.partition("(")[0].split()[2:] for line in shown.splitlines() if line.startswith(("x: obs", "x: fit"))
    ]
    assert list(map(len, rows)) == [5, 5]
