"""Each copula against its distribution function, its Kendall's tau, and its margins far out."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from projects import NORMAL
from scipy import stats

import kslib
from kslib.spec.inputs import build_inputs

FAMILIES = st.sampled_from(["gaussian", "student", "gumbel", "clayton", "frank"])
TAUS = st.floats(0.05, 0.85)


def spec(family, value, kind="kendall", inputs=None, pairs=None, **keys):
    correlation = {"kind": kind, "copula": family, "pairs": pairs or [["a", "b", value]]}
    correlation |= {"dof": 4} if family == "student" else {}
    inputs = inputs or {"a": NORMAL, "b": NORMAL, "c": NORMAL}
    return kslib.load_spec(
        {"inputs": inputs, "correlation": correlation | keys, "limit_state": {"expression": "a"}}
    )


def copula(*arguments, **keys):
    return build_inputs(spec(*arguments, **keys)).copula


@given(FAMILIES, TAUS, st.booleans(), st.integers(0, 2**32))
def test_kendalls_tau(family, tau, negative, seed):
    tau *= -1 if negative and family not in ("gumbel", "clayton") else 1
    joined = copula(family, None, pairs=[["c", "b", tau], ["a", "b", 0.1 if abs(tau) < 0.7 else 0.02]])
    z = joined.correlate(np.random.default_rng(seed).standard_normal((20_000, 3)))
    assert abs(stats.kendalltau(z[:, 1], z[:, 2]).statistic - tau) < 4 * np.sqrt(2 * (1 - tau**2) / len(z)) / 2
    assert all(stats.kstest(column, "norm").pvalue > 1e-5 for column in z.T)


@given(FAMILIES, TAUS)
def test_the_round_trip_holds_to_a_beta_of_9(family, tau):
    angles = np.linspace(0, 2 * np.pi, 24, endpoint=False)
    u = np.vstack(
        [radius * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles]) for radius in (0, 1, 5, 9.5)]
    )
    joined = copula(family, tau)
    np.testing.assert_allclose(joined.decorrelate(joined.correlate(u)), u, atol=1e-6)


@pytest.mark.parametrize("family", ["student", "gumbel", "clayton", "frank"])
@pytest.mark.parametrize("side", [1, -1])
def test_the_second_margin_keeps_its_tail_at_9_standard_deviations(family, side):
    """Along each ray from the origin, the probability beyond the point at which the margin passes 9."""
    joined, angles = copula(family, 0.5), np.linspace(0, 2 * np.pi, 8000, endpoint=False)
    rays, near, far = (
        np.column_stack([np.cos(angles), np.sin(angles), 0 * angles]),
        np.zeros(8000),
        np.full(8000, 14.0),
    )
    for _ in range(30):
        beyond = side * joined.correlate((middle := (near + far) / 2)[:, None] * rays)[:, 1] > 9
        near, far = np.where(beyond, near, middle), np.where(beyond, middle, far)
    assert np.exp(-(far**2) / 2).mean() == pytest.approx(stats.norm.sf(9), rel=1e-3)


@pytest.mark.parametrize(
    ("family", "theta", "cdf"),
    [
        ("gumbel", 3, lambda a, b: np.exp(-(((-np.log(a)) ** 3 + (-np.log(b)) ** 3) ** (1 / 3)))),
        ("clayton", 2, lambda a, b: (a**-2 + b**-2 - 1) ** -0.5),
        ("frank", -6, lambda a, b: np.log1p(np.expm1(6 * a) * np.expm1(6 * b) / np.expm1(6)) / 6),
    ],
)
def test_the_distribution_function_and_the_density(family, theta, cdf):
    joined, u, h = copula(family, theta, "copula"), np.random.default_rng(0).standard_normal((200_000, 3)), 1e-4
    a, b = stats.norm.cdf(z := joined.correlate(u)).T[:2]
    for x, y in ((0.1, 0.7), (0.5, 0.5), (0.9, 0.95)):
        assert abs(np.mean((a < x) & (b < y)) - cdf(x, y)) < 4 * np.sqrt(cdf(x, y) / len(u))
    a, b, z, u = a[:20], b[:20], z[:20], u[:20]
    density = (cdf(a + h, b + h) - cdf(a + h, b - h) - cdf(a - h, b + h) + cdf(a - h, b - h)) / (4 * h * h)
    np.testing.assert_allclose(np.exp(joined.log_density(u) + np.sum(z**2 - u**2, axis=1) / 2), density, rtol=2e-3)


def test_students_density():
    joined, u = copula("student", 0.6, "copula"), np.random.default_rng(0).standard_normal((20, 3)) * 1.5
    t = stats.t(4).ppf(stats.norm.cdf((z := joined.correlate(u))[:, :2]))
    expected = stats.multivariate_t([0, 0], [[1, 0.6], [0.6, 1]], df=4).logpdf(t) - stats.t(4).logpdf(t).sum(axis=1)
    np.testing.assert_allclose(joined.log_density(u) + np.sum(z**2 - u**2, axis=1) / 2, expected, atol=1e-7)


@pytest.mark.parametrize("family", ["student", "gumbel", "clayton", "frank"])
@pytest.mark.parametrize(("kind", "measure"), [("pearson", stats.pearsonr), ("spearman", stats.spearmanr)])
def test_the_other_kinds_of_correlation(family, kind, measure):
    inputs = {
        "a": {"distribution": "gumbel", "mean": 1, "std": 1},
        "b": {"distribution": "uniform", "lower": 0, "upper": 1},
    }
    x = build_inputs(spec(family, 0.6, kind, inputs)).to_physical(
        np.random.default_rng(0).standard_normal((10**5, 2))
    )
    assert abs(measure(x["a"], x["b"]).statistic - 0.6) < 4 * 0.8 / np.sqrt(10**5)


@pytest.mark.parametrize(
    ("arguments", "keys", "message"),
    [
        (("gumbel", -0.3), {}, r"pairs\[0\]: .* 0 to 0.99, not -0.3; for a negative one use `frank`"),
        (("gumbel", 0.5, "copula"), {}, "parameter must be at least 1"),
        (("clayton", 5, "kendall"), {}, "a correlation must be at most 1"),
        (("frank", 0), {"pairs": [["a", "b", 0.2], ["b", "c", 0.2], ["a", "c", 0.2]]}, "must form no loop"),
        (("gumbel", 0.5), {"dof": 3}, "`dof` goes with `copula: student`"),
        (("gumble", 0.5), {}, "did you mean `gumbel`"),
        (
            ("gaussian", 0.5, "pearson"),
            {"inputs": {"a": NORMAL, "b": NORMAL | {"occurs": 0.1}}},
            "`b` is discrete or",
        ),
        (("gaussian", 0.5), {"inputs": {"a": NORMAL, "b": NORMAL | {"mean": "a"}}}, "use `kind: copula`"),
    ],
)
def test_what_no_copula_gives_is_refused(arguments, keys, message):
    with pytest.raises(kslib.SpecError, match=message):
        spec(*arguments, **keys)
