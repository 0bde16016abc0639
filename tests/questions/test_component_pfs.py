"""Each component's own pf and share, against exact answers."""

import math

import numpy as np
import pytest
from scipy.special import ndtr
from scipy.stats import binomtest

import kslib
from kslib.estimation.bracket import Bracket


def run(size, limit_state, **spec):
    inputs = {"u": {"distribution": "normal", "mean": 0, "std": 1, "size": size}}
    return kslib.run({"name": "system", "inputs": inputs, "limit_state": limit_state, **spec})


def planes(betas, system, **spec):
    def margins(u):
        return {name: 10.0**k * (beta - u[:, k]) for k, (name, beta) in enumerate(betas.items())}

    return run(len(betas), {"python": margins, "system": system}, **spec)


def holds(value, interval, exact):
    """Within twice the 95% interval, which is four standard errors."""
    low, high = interval
    if value is None:
        return low / 2 <= exact <= min(2 * high, 1)
    return low <= value <= high and low**2 / value <= exact * (1 + 1e-12) and exact <= high**2 / value


def assert_holds(result, own, shares):
    assert result.component_pfs.keys() == result.components.keys() == own.keys()
    for name, entry in result.component_pfs.items():
        assert holds(entry["pf"], entry["interval"], own[name]), name
        assert holds(entry["share"], entry["share_interval"], shares[name]), name
        assert entry["pf"] != 0
        assert entry["interval"][1] > 0


def in_series(betas):
    own = {name: ndtr(-beta) for name, beta in betas.items()}
    pf = 1 - math.prod(1 - p for p in own.values())
    return own, {name: p / pf for name, p in own.items()}


def test_auto_gives_the_pf_of_a_mode_that_is_a_hundredth_of_the_whole():
    betas = {"stress": 3.4, "sag": 3.7, "buckling": 4.49, "remote": 12.0}
    result = planes(betas, "series")
    assert_holds(result, *in_series(betas))
    sag, buckling, remote = (result.component_pfs[name] for name in ("sag", "buckling", "remote"))
    assert sag["interval"][1] < 1.5 * sag["interval"][0]
    assert 0 < buckling["interval"][1] < 0.1 * result.pf
    assert remote["pf"] is None
    assert remote["interval"][1] < 0.1 * result.pf


def test_a_component_of_a_cut_set_has_a_pf_above_that_of_the_system():
    betas = {"a": 2.0, "b": 2.3, "c": 2.8, "d": 3.7}
    own = {name: ndtr(-beta) for name, beta in betas.items()}
    a, b, c, d = own.values()
    with_a = a * (b + c - b * c)
    shares = np.array([with_a, a * b, a * c, d]) / (1 - (1 - with_a) * (1 - d))
    result = planes(betas, [["a", "b"], ["a", "c"], ["d"]])
    assert_holds(result, own, dict(zip(betas, shares, strict=True)))
    assert result.component_pfs["a"]["interval"][0] > 10 * result.pf


def test_cut_sets_may_name_the_columns_of_an_array():
    result, p = run(3, {"python": lambda u: 2 - u, "system": [["g[0]", "g[1]"], ["g[1]", "g[2]"]]}), ndtr(-2)
    assert abs(result.pf - p**2 * (2 - p)) < 4 * result.cov * result.pf
    shares = {"g[0]": 1 / (2 - p), "g[1]": 1, "g[2]": 1 / (2 - p)}
    assert_holds(result, dict.fromkeys(shares, p), shares)


def test_formulas_in_parallel_all_take_part_in_every_failure():
    result = run(2, {"components": {"a": "2 - u[0]", "b": "2.5 - u[1]"}, "system": "parallel"})
    assert_holds(result, {"a": ndtr(-2), "b": ndtr(-2.5)}, {"a": 1, "b": 1})
    assert [entry["share_interval"] for entry in result.component_pfs.values()] == [[1, 1], [1, 1]]


@pytest.mark.parametrize("method", [{"name": "mc", "samples": 20_000}, "subset"])
def test_sampling_bounds_a_component_that_never_failed(method):
    betas = {"a": 2.0, "b": 2.4, "never": 7.0}
    result = planes(betas, "series", method=method)
    assert_holds(result, *in_series(betas))
    never = result.component_pfs["never"]
    assert (never["pf"], never["share"], result.components["never"]) == (None, None, 0)
    assert 0 < never["interval"][1] < result.pf


def test_sampling_has_only_a_floor_for_a_component_that_can_fail_alone_unharmed():
    result = planes({"a": 1.0, "b": 1.5}, "parallel", method={"name": "mc", "samples": 20_000})
    assert result.component_pfs["a"]["pf"] is None
    assert result.component_pfs["a"]["interval"] == [result.interval[0], 1]


def test_calls_on_the_boundary_do_not_hide_a_component_that_fails_behind_it():
    components = {"first": "3 - u[0]", "second": "3.2 - u[0]"}
    result = run(2, {"components": components, "system": "series", "black_box": True})
    own = {"first": ndtr(-3), "second": ndtr(-3.2)}
    assert_holds(result, own, {name: p / own["first"] for name, p in own.items()})
    assert result.component_pfs["second"]["share_interval"][1] > own["second"] / own["first"]


def test_hundreds_of_components_all_have_an_interval():
    betas = np.linspace(3, 4, 300)
    result = run(2, {"python": lambda u: betas - u[:, :1], "system": "series"})
    own = {f"g[{k}]": p for k, p in enumerate(ndtr(-betas))}
    assert_holds(result, own, {name: p / own["g[0]"] for name, p in own.items()})
    assert max(entry["share_interval"][1] for entry in list(result.component_pfs.values())[200:]) < 0.5


def test_there_are_none_without_a_system_or_without_an_interval():
    assert run(1, {"expression": "2 - u[0]"}, method="mc").component_pfs is None
    assert planes({"a": 2.0, "b": 3.0}, "series", method="form").component_pfs is None


@pytest.mark.parametrize("hits", [0, 1, 17, 40])
def test_a_whole_count_has_the_exact_binomial_interval(hits):
    bracket = Bracket.of_count(hits / 40, 40)
    assert (bracket.low, bracket.high) == pytest.approx(tuple(binomtest(hits, 40).proportion_ci()), abs=1e-9)
