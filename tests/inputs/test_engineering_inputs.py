"""Quantiles, moments and round trips of the kinds of input that engineers state, against SciPy and closed forms."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from kslib.inputs.building import marginal_of
from kslib.inputs.inference.fit import fit
from kslib.inputs.locating import locate, log_density
from kslib.inputs.space import InputSpace, RandomInput

U = np.array([-9, -6, -2.5, -0.3, 0.4, 1, 3, 6, 9])
MEANS, COVS = st.floats(1e-3, 1e6), st.floats(0.02, 0.6)
POSITIVE = st.sampled_from(["lognormal", "weibull", "gamma", "frechet"])


def marginal(distribution, **keys):
    return marginal_of({"distribution": distribution, **keys})


def assert_tails(made, cdf, sf, u=U):
    """Each tail by its own small probability."""
    x = made.to_physical(u)
    np.testing.assert_allclose(np.where(u < 0, cdf(x), sf(x)), stats.norm.sf(np.abs(u)), rtol=1e-6)
    np.testing.assert_allclose(made.to_standard(x), u, atol=1e-6)


def assert_steps(made, cdf, sf):
    """x is the least value whose probability reaches Φ(u), and u lies within its step."""
    x, tail = made.to_physical(U), stats.norm.sf(np.abs(U))
    before = x - 1e-9 * (1 + np.abs(x))
    assert np.where(U < 0, cdf(x) >= tail * (1 - 1e-6), sf(x) <= tail * (1 + 1e-6)).all()
    assert np.where(U < 0, cdf(before) <= tail * (1 + 1e-6), sf(before) >= tail * (1 - 1e-6)).all()
    start, end = made.step(x)
    assert ((start - 1e-6 <= U) & (end + 1e-6 >= U)).all()
    np.testing.assert_allclose(made.to_physical(made.to_standard(x)), x, rtol=1e-7)


@given(MEANS, COVS, st.floats(-0.15, 0.4) | st.sampled_from([0.0, 1e-9, -3e-5]))
def test_gev(mean, cov, shape):
    made = marginal("gev", mean=mean, cov=cov, shape=shape)
    same = stats.genextreme(-shape if abs(shape) > 1e-12 else 0, made.location, made.scale)
    assert_tails(made, same.cdf, same.sf)
    assert made.moments() == pytest.approx((mean, cov * mean), rel=1e-7)
    if abs(shape) > 1e-2:
        assert (same.mean(), same.std()) == pytest.approx((mean, cov * mean), rel=1e-6)


@given(POSITIVE, MEANS, st.floats(0.02, 0.2), st.floats(-1, 0.5))
def test_shift_moves_the_lower_end_and_the_mean_includes_it(family, mean, cov, share):
    made = marginal(family, mean=mean, cov=cov, shift=share * mean)
    unshifted = marginal(family, mean=mean * (1 - share), std=cov * mean)
    assert made.moments() == pytest.approx((mean, cov * mean), rel=1e-7) and made.bounds[0] == share * mean
    np.testing.assert_allclose(x := made.to_physical(U), unshifted.to_physical(U) + share * mean, atol=1e-9 * mean)
    np.testing.assert_allclose(made.to_standard(x), U, atol=1e-3)


@given(MEANS, COVS, st.floats(1, 1e6))
def test_extremes_of_copies_have_their_closed_forms(mean, cov, count):
    one = marginal("gumbel", mean=mean, cov=cov)
    largest = stats.gumbel_r(one.location + one.scale * math.log(count), one.scale)
    least = stats.weibull_min(1 / cov, scale=mean * count**-cov)
    for made, same in (
        (marginal("gumbel", mean=mean, cov=cov, maximum_of=count), largest),
        (marginal("weibull", shape=1 / cov, scale=mean, minimum_of=count), least),
    ):
        assert_tails(made, same.cdf, same.sf)
        assert made.moments() == pytest.approx((same.mean(), same.std()), rel=1e-6)


@given(st.floats(-3, 10), st.floats(1e-9, 0.999), st.sampled_from([1, 50]))
def test_an_input_that_seldom_occurs(mean, p, years):
    made, base = marginal("normal", mean=mean, std=1, occurs=p, maximum_of=years), stats.norm(mean)

    def once(x):
        return p * base.cdf(x) + (1 - p) * (x >= 0), p * base.sf(x) + (1 - p) * (x < 0)

    with np.errstate(divide="ignore"):
        assert_steps(made, lambda x: once(x)[0] ** years, lambda x: -np.expm1(years * np.log1p(-once(x)[1])))
    grid = np.linspace(0, 20, 40_001)[1:] - 2.5e-4
    above, below = 1 - once(grid)[0] ** years, once(-grid)[0] ** years
    first, second = 5e-4 * np.sum(above - below), 5e-4 * np.sum(2 * grid * (above + below))
    assert made.moments() == pytest.approx((first, math.sqrt(second - first**2)), rel=2e-3, abs=1e-6)


@given(st.floats(1e-6, 1e4), st.integers(1, 2000), st.floats(1e-6, 0.999))
def test_counts(mean, n, p):
    for made, same in (
        (marginal("poisson", mean=mean), stats.poisson(mean)),
        (marginal("binomial", n=n, p=p), stats.binom(n, p)),
        (marginal("bernoulli", p=p), stats.bernoulli(p)),
    ):
        assert_steps(made, same.cdf, same.sf)
        assert made.moments() == pytest.approx((same.mean(), same.std()))


@given(st.dictionaries(st.integers(-50, 50), st.floats(-40, 0), min_size=2, max_size=8))
def test_a_table_of_values_in_any_order(table):
    values, chances = np.array(list(table)) / 4, np.exp(list(table.values()))
    chances /= chances.sum()
    made = marginal("discrete", values=values.tolist(), probabilities=chances.tolist())
    assert_steps(made, lambda x: (values <= x[:, None]) @ chances, lambda x: (values > x[:, None]) @ chances)
    mean = chances @ values
    assert made.moments() == pytest.approx((mean, math.sqrt(chances @ (values - mean) ** 2)), abs=1e-9)


@given(
    st.sampled_from(
        ["normal", "lognormal", "gumbel", "gumbel_min", "weibull", "gamma", "frechet", "uniform", "gev"]
    ),
    MEANS,
    st.floats(0.02, 0.3),
    st.sampled_from([0.001, 0.05, 0.5, 0.98]),
    st.sampled_from(["cov", "std", None]),
)
def test_quantiles_give_back_the_parameters(family, mean, cov, level, beside):
    fixed = {"shape": 0.1} if family == "gev" else {}
    same, levels = marginal(family, mean=mean, cov=cov, **fixed), [level] if beside else [level, 0.9]
    quantiles = dict(zip(levels, same.to_physical(stats.norm.ppf(levels)).tolist(), strict=True))
    spread = {"cov": {"cov": cov}, "std": {"std": cov * mean}, None: {}}[beside]
    made = marginal(family, quantiles=quantiles, **spread, **fixed)
    np.testing.assert_allclose(made.to_physical(stats.norm.ppf(levels)), list(quantiles.values()), rtol=1e-7)
    if min(quantiles.values()) > 0:  # a negative quantile has a second solution, with a negative mean
        assert made.moments() == pytest.approx(same.moments(), rel=1e-5)


def test_a_gumbel_from_its_characteristic_value():
    assert marginal("gumbel", cov=0.1, quantiles={0.95: 1e5}).moments()[0] == pytest.approx(84_275.8, abs=0.05)


@pytest.mark.parametrize(
    ("family", "truth", "fixed"),
    [
        ("normal", {"mean": 2e11, "std": 1e10}, {}),
        ("lognormal", {"mean": 300, "std": 30}, {"shift": 200}),
        ("gumbel", {"mean": 4e4, "std": 8e3}, {}),
        ("gumbel_min", {"mean": 3e-9, "std": 1e-10}, {}),
        ("gev", {"mean": 1e5, "std": 2e4, "shape": 0.15}, {}),
        ("gev", {"mean": 30, "std": 4}, {"shape": -0.2}),
        ("weibull", {"mean": 2e11, "std": 1e10}, {}),
        ("frechet", {"mean": 5, "std": 1}, {}),
        ("gamma", {"mean": 5, "std": 3}, {}),
        ("exponential", {"mean": 5}, {"shift": 1}),
        ("beta", {"mean": 5, "std": 1}, {"lower": 2, "upper": 9}),
        ("poisson", {"mean": 2.5}, {}),
        ("binomial", {"p": 0.3}, {"n": 12}),
    ],
)
def test_a_fit_is_the_maximum_of_the_likelihood(family, truth, fixed):
    rng = np.random.default_rng(0)
    x = marginal(family, **truth, **fixed).to_physical(rng.standard_normal(60))

    def likelihood(parameters):
        space = InputSpace({"x": RandomInput(marginal(family, **parameters))})
        u, found = locate(space, x[:, None], rng)
        return log_density(space, u).sum() if found.all() else -np.inf

    fitted = fit(family, fixed, x, np.zeros(len(x)), None).parameters
    assert likelihood(fitted) > likelihood(truth | fixed)
    for name in fitted.keys() - fixed.keys():
        assert all(likelihood(fitted | {name: fitted[name] * f}) < likelihood(fitted) for f in (0.998, 1.002))


@pytest.mark.parametrize(
    "description",
    [
        {"distribution": "normal", "mean": None, "std": 1, "truncate": [0, None]},
        {"distribution": "lognormal", "mean": 9, "std": None, "shift": 1, "occurs": 0.3},
        {"distribution": "weibull", "mean": 9, "std": None},
        {"distribution": "frechet", "mean": None, "cov": 0.2, "maximum_of": 5},
        {"distribution": "gamma", "shape": None, "scale": 2},
        {"distribution": "gumbel_min", "mean": 1, "std": None},
        {"distribution": "gev", "mean": 1, "std": None, "shape": -0.1},
        {"distribution": "beta", "mean": None, "std": 0.5, "lower": 0, "upper": 5},
        {"distribution": "triangular", "lower": 0, "mode": None, "upper": 3},
        {"distribution": "poisson", "mean": None},
        {"distribution": "binomial", "n": None, "p": 0.4},
    ],
    ids=lambda description: description["distribution"],
)
def test_a_parameter_for_each_point_maps_as_each_would_alone(description):
    key, numbers = next(key for key, value in description.items() if value is None), np.array([1.0, 2.0, 3.0] * 3)
    together = marginal_of(description | {key: numbers})
    alone = [marginal_of(description | {key: number}) for number in numbers.tolist()]
    x = np.array([made.to_physical(np.array([u]))[0] for made, u in zip(alone, U, strict=True)])
    np.testing.assert_allclose(together.to_physical(U), x, rtol=1e-9)
    back = [made.to_standard(np.array([value]))[0] for made, value in zip(alone, x, strict=True)]
    np.testing.assert_allclose(together.to_standard(x), back, atol=1e-7)


def test_the_density_of_a_rare_load_sums_to_one():
    space = InputSpace({"A": RandomInput(marginal("lognormal", mean=100, std=40, occurs=0.1))})

    def density(x):
        return np.exp(log_density(space, locate(space, np.array([[x]]), np.random.default_rng(0))[0]))[0]

    # The constant that is left out: that of the normal density, and the width of the difference.
    present = integrate.quad(density, 5, 1000)[0] * 2e-3 / math.sqrt(2 * math.pi)
    assert (density(0.0), present) == pytest.approx((0.9, 0.1), rel=1e-3)
