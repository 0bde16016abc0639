"""Inputs whose parameters scatter as much as their data allow, against closed forms."""

import numpy as np
import pytest
from data_specs import CORES, FLOODS, LOAD, PF_PREDICTIVE, distribution_of, errors_off, fitted, load
from scipy import integrate, stats
from scipy.special import ndtr

import kslib
from kslib.inputs.locating import locate
from kslib.models.model import as_matrix
from kslib.spec.inputs import build_inputs
from kslib.studies.fingerprints import support_fingerprint

PREDICTIVE = {"predictive": True}
U = np.linspace(-6, 6, 13)
SAMPLES = 200_000


def student(x):
    return stats.t(len(x) - 1, np.mean(x), np.std(x, ddof=1) * np.sqrt(1 + 1 / len(x)))


def tails(law, x):
    return np.where(U < 0, law.cdf(x), law.sf(x))


def sample_of(space):
    return space.to_physical(np.random.default_rng(0).standard_normal((SAMPLES, space.dimension)))["x"]


def agrees(hits, chance):
    return abs(hits.mean() - chance) < 4 * np.sqrt(chance * (1 - chance) / SAMPLES)


@pytest.mark.parametrize("count", [3, 6, 40, 3000])
@pytest.mark.parametrize(
    ("name", "link"), [("normal", np.positive), ("scipy.norm", np.positive), ("lognormal", np.log)]
)
def test_a_normal_is_students(tmp_path, name, link, count):
    x = np.random.default_rng(count).lognormal(3, 0.001 if count == 3 else 0.1, count)
    marginal = distribution_of(tmp_path, x, name, PREDICTIVE).marginal
    assert tails(student(link(x)), link(marginal.to_physical(U))) == pytest.approx(ndtr(-np.abs(U)), rel=3e-3)
    assert marginal.to_standard(marginal.to_physical(U)) == pytest.approx(U, abs=1e-6)


def test_other_closed_forms(tmp_path):
    exponential = distribution_of(tmp_path, CORES, "exponential", PREDICTIVE).marginal
    lomax = stats.lomax(len(CORES), scale=sum(CORES))
    assert tails(lomax, exponential.to_physical(U)) == pytest.approx(ndtr(-np.abs(U)), rel=1e-3)
    counts = distribution_of(tmp_path, [0, 1, 2, 0, 4], "poisson", PREDICTIVE).marginal
    assert counts.probabilities[:20] == pytest.approx(stats.nbinom(7.5, 5 / 6).pmf(range(20)), rel=1e-4)
    uniform = distribution_of(tmp_path, CORES, "uniform", PREDICTIVE).marginal
    assert ndtr(uniform.to_standard(np.array(min(CORES)))) == pytest.approx(1 / (len(CORES) + 1), rel=1e-2)


def test_moments_that_do_not_exist_are_infinite(tmp_path):
    assert distribution_of(tmp_path, CORES, "normal", PREDICTIVE).marginal.moments() == pytest.approx(
        (student(CORES).mean(), student(CORES).std()), rel=1e-3
    )
    assert distribution_of(tmp_path, CORES, "lognormal", PREDICTIVE).marginal.moments() == (np.inf, np.inf)


def test_run_outs_agree_with_a_plain_sum_over_location_and_scale(tmp_path):
    lives = np.array([2.1, 3.4, 4.0, 5.6, 7.3, 8.8, 10, 10, 10, 10])
    log_scale, shape = np.meshgrid(np.linspace(-1, 9, 500), np.geomspace(0.05, 12, 300))
    members = stats.weibull_min(shape.ravel(), scale=np.exp(log_scale.ravel()))
    weights = np.exp(members.logpdf(lives[:6, None]).sum(axis=0) + 4 * members.logsf(10))
    marginal = distribution_of(tmp_path, lives, "weibull", PREDICTIVE | {"at_least": 10}).marginal
    for x in (0.01, 1.0, 30.0):
        expected = np.average(members.cdf(x), weights=weights)
        assert ndtr(marginal.to_standard(np.array(x))) == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("name", ["gev", "scipy.t", "gamma"])
def test_a_family_with_a_shape_gets_wider_tails(tmp_path, name):
    found = distribution_of(tmp_path, FLOODS, name, PREDICTIVE)
    (low, middle, high), plain = (each.marginal.to_physical(U[[2, 6, 10]]) for each in (found, found.as_fitted()))
    assert low < plain[0] and high > plain[2] and middle == pytest.approx(plain[1], rel=0.03)


def test_copies_share_their_parameters(tmp_path):
    x = sample_of(build_inputs(load(tmp_path, x=fitted(tmp_path, CORES, "normal", PREDICTIVE, size=10))))
    of_mean = stats.t(5, np.mean(CORES), np.std(CORES, ddof=1) * np.sqrt(1 / 6 + 1 / 10))
    assert agrees(x[:, 3] < student(CORES).ppf(0.01), 0.01) and agrees(x.mean(axis=1) < of_mean.ppf(0.01), 0.01)


@pytest.mark.parametrize("keys", [{}, {"occurs": 0.2}, {"truncate": [25, 60]}])
def test_the_copies_of_an_extreme_share_them_too(tmp_path, keys):
    copies = sample_of(
        build_inputs(load(tmp_path, x=fitted(tmp_path, CORES, "gumbel", PREDICTIVE, size=10, **keys)))
    )
    extreme = distribution_of(tmp_path, CORES, "gumbel", PREDICTIVE, maximum_of=10, **keys).marginal
    assert all(agrees(copies.max(axis=1) > extreme.to_physical(np.array(u)), ndtr(-u)) for u in (-1.0, 2.5))


def test_shared_parameters_are_drawn_for_a_known_call_but_its_density_is_not_reused(tmp_path):
    spec = load(tmp_path, x=fitted(tmp_path, CORES, "lognormal", PREDICTIVE, size=3), S=LOAD)
    space, rng = build_inputs(spec), np.random.default_rng(0)
    x = as_matrix(space.to_physical(rng.standard_normal((50, 6))))
    u, found = locate(space, x, rng)
    assert found.sum() > 45 and as_matrix(space.to_physical(u))[found] == pytest.approx(x[found])
    assert support_fingerprint(spec, space) != support_fingerprint(spec, build_inputs(spec))


def test_six_cores(tmp_path):
    result = kslib.run(load(tmp_path, "x - S", x=fitted(tmp_path, CORES, "lognormal", PREDICTIVE), S=LOAD), seed=1)
    assert errors_off(vars(result), PF_PREDICTIVE) < 3 and result.if_predictive is None


@pytest.mark.parametrize("form", ["size", "field"])
def test_a_run_on_the_mean_of_copies(tmp_path, form):
    """The field's points are so far apart that they are independent, but for the parameters."""
    field = {"kernel": "gaussian", "lengths": 0.01, "grid": {"lower": 0, "upper": 1, "count": 4}, "terms": 4}
    x = fitted(tmp_path, CORES, "normal", PREDICTIVE, **{form: 4 if form == "size" else field})
    result = kslib.run(load(tmp_path, "mean(x) - S", x=x, S=LOAD), seed=1)
    of_mean = stats.t(5, np.mean(CORES), np.std(CORES, ddof=1) * np.sqrt(1 / 6 + 1 / 4))
    load_law = stats.lognorm(np.sqrt(np.log(1.04)), scale=15 / np.sqrt(1.04))
    assert errors_off(vars(result), integrate.quad(lambda s: of_mean.cdf(s) * load_law.pdf(s), 3, 80)[0]) < 3


def test_a_pearson_correlation_is_that_of_the_fit(tmp_path):
    top = {"correlation": {"kind": "pearson", "pairs": [["x", "S", 0.4]]}}
    spaces = (
        build_inputs(load(tmp_path, top=top, x=fitted(tmp_path, CORES, "lognormal", data), S=LOAD))
        for data in (PREDICTIVE, {})
    )
    assert len({space.copula.matrix[0, 1] for space in spaces}) == 1
