import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.spatial.distance import cdist

from kslib.errors import SpecError
from kslib.inputs.random_fields import expand_field


def square_grid(side):
    line = np.linspace(0, 1, side)
    return np.stack(np.meshgrid(line, line), axis=-1).reshape(-1, 2)


def test_eigenvalues_of_the_exponential_kernel_match_the_closed_form():
    length, count = 0.3, 400
    field = expand_field((np.arange(count) + 0.5) / count, "exponential", length, terms=6)

    def characteristic(w):
        return ((length * w) ** 2 - 1) * np.sin(w) - 2 * length * w * np.cos(w)

    roots = np.array([brentq(characteristic, k * np.pi + 1e-9, (k + 1) * np.pi) for k in range(6)])
    exact = 2 * length / (1 + (length * roots) ** 2)
    assert (field.modes**2).mean(axis=0) == pytest.approx(exact, rel=1e-3)
    assert field.truncation_error == pytest.approx(1 - exact.sum(), rel=1e-3)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    seed=st.integers(0, 1000),
    kernel=st.sampled_from(["exponential", "gaussian"]),
    lengths=st.lists(st.floats(0.05, 5), min_size=1, max_size=3),
    share=st.floats(0.3, 0.999),
)
def test_the_fewest_terms_keep_the_share_and_bound_the_covariance_error(seed, kernel, lengths, share):
    points = np.random.default_rng(seed).random((40, len(lengths)))
    field = expand_field(points, kernel, lengths, variance=share)
    assert 1 - field.truncation_error >= share > (field.modes[:, :-1] ** 2).sum() / len(points)

    distance = cdist(points / lengths, points / lengths)
    left_out = np.exp(-(distance ** (1 if kernel == "exponential" else 2))) - field.modes @ field.modes.T
    assert np.linalg.eigvalsh(left_out).min() > -1e-9
    assert np.trace(left_out) / len(points) == pytest.approx(field.truncation_error, abs=1e-9)


def test_modes_do_not_depend_on_the_basis_that_lapack_returns(monkeypatch):
    """A square has repeated eigenvalues, and two terms cut through the first pair."""
    points, eigh = square_grid(9), np.linalg.eigh
    expected = [expand_field(points, "exponential", 0.5, terms=terms).modes for terms in (2, 30)]
    order = np.random.default_rng(0).permutation(len(points))

    def other_lapack(matrix):
        values, vectors = eigh(matrix[np.ix_(order, order)])
        return values, -vectors[np.argsort(order)]

    monkeypatch.setattr(np.linalg, "eigh", other_lapack)
    for modes in expected:
        found = expand_field(points, "exponential", 0.5, terms=modes.shape[1]).modes
        assert found == pytest.approx(modes, abs=1e-8)


def test_20000_points_need_only_a_small_eigenproblem(monkeypatch):
    sizes, eigh = [], np.linalg.eigh
    monkeypatch.setattr(np.linalg, "eigh", lambda matrix: sizes.append(len(matrix)) or eigh(matrix))
    points = np.random.default_rng(0).random((20_000, 2))
    field = expand_field(points, "gaussian", 0.3, variance=0.999)
    assert sizes == [1024]
    exact = np.exp(-cdist(points[:200], points[:200], "sqeuclidean") / 0.3**2)
    assert np.abs(field.modes[:200] @ field.modes[:200].T - exact).max() < 0.02


def test_kl_serves_the_crowded_part_of_a_mesh_and_eole_the_whole_domain():
    points = np.concatenate([np.linspace(0, 1, 1100), np.linspace(0, 0.05, 2000)])
    kl, eole = (expand_field(points, "exponential", 0.1, terms=4, expansion=name) for name in ("kl", "eole"))
    assert kl.truncation_error < eole.truncation_error
    assert kl.variance[:1100].mean() < eole.variance[:1100].mean()


def test_repeated_points_get_the_same_value():
    values = expand_field(np.array([0, 1, 1, 2]), "exponential", 1, terms=3)(np.array([[0.3, -1, 2]]))
    assert values[0, 1] == pytest.approx(values[0, 2])


@pytest.mark.parametrize(
    ("points", "lengths", "options", "message"),
    [
        ([0, 1], 1, {}, "either"),
        ([0, 1], 1, {"terms": 3}, "only 2 terms"),
        ([0, 1], 1, {"terms": 5000}, "limits"),
        ([0, 1], 1, {"variance": 1.5}, "between 0 and 1"),
        ([0, 1], [1, 2], {"terms": 1}, "correlation length"),
        ([0, 1], 0, {"terms": 1}, "correlation length"),
        ([0, np.nan], 1, {"terms": 1}, "finite"),
    ],
)
def test_refusals(points, lengths, options, message):
    with pytest.raises(SpecError, match=message):
        expand_field(np.array(points), "gaussian", lengths, **options)
