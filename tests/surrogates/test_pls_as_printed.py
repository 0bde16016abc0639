"""Algorithm 4.1 and Eq. 5.5 of the ASSIS paper, as `preset: paper` runs them."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kslib.surrogates.pls.components import find_components
from kslib.surrogates.pls.fitting import Settings
from kslib.surrogates.pls.refinement import Limits
from kslib.surrogates.pls.ridge import Sample
from kslib.surrogates.pls.selection import ModelSelection

PRINTED = Settings("w", max_degree=3, as_printed=True)


def design(seed=0):
    u = np.random.default_rng(seed).normal(0.5, 1, (120, 3))
    return u, np.exp(0.4 * u[:, 0]) + 0.5 * u[:, 1] ** 2 + 0.1 * u[:, 2] ** 3


def components(u, y, limits, direction_tolerance=1e-3):
    return find_components(Sample(u, y, np.ones(len(y))), limits, direction_tolerance, 1e-3, as_printed=True)


@pytest.mark.parametrize("scale", [1e-4, 1e4])
def test_directions_end_with_the_first_that_changes_the_residual_by_less_than_epsilon_y_in_gs_unit(scale):
    u, g = design()
    parts = components(u, g, PRINTED.limits).parts
    first, second, _ = -np.diff(np.linalg.norm(g - g.mean() - np.cumsum([0 * g, *parts], axis=0), axis=1))

    def directions(tolerance):
        return ModelSelection(replace(PRINTED, residual_tolerance=tolerance), scale).fit(u, g).basis.shape[1]

    assert [directions(tolerance) for tolerance in (1.01 * first, 1.01 * second, 0.99 * second)] == [1, 2, 3]


def test_a_residual_below_epsilon_y_still_gets_a_direction_unless_it_is_rounding():
    u, _ = design()
    assert len(components(u, u[:, 0] + 1e-5 * u[:, 1] ** 2, PRINTED.limits).degrees) == 2
    assert len(components(u, u[:, 0], PRINTED.limits).degrees) == 1


def test_the_polynomials_are_centred_on_the_design():
    u = np.linspace(1, 5, 30)[:, None]
    pce = ModelSelection(PRINTED, 1.0).fit(u, (u[:, 0] - 3) ** 2).fit.ridge.pce
    assert pce.multi_indices.ravel().tolist() == [0, 2] and pce.coefficients == pytest.approx([1, np.sqrt(2)])


def test_every_degree_is_tried():
    angles = np.pi * (np.arange(40) + 0.5) / 40  # at these nodes no lower degree explains any of Chebyshev's sixth
    assert components(2 * np.cos(angles)[:, None], np.cos(6 * angles), Limits(1, 7)).degrees == [6]


def test_newton_goes_on_to_the_direction_of_least_squares():
    u, y = design()
    found = components(u, y, Limits(1, 3), direction_tolerance=1e-8)

    def squares(direction):
        return np.polynomial.Polynomial.fit(u @ direction, y, found.degrees[0], full=True)[1][0][0]

    best = found.weights[:, 0]
    assert found.degrees[0] > 1
    assert all(squares(best + turn) > squares(best) for turn in 1e-4 * np.vstack([np.eye(3), -np.eye(3)]))


@given(st.integers(0, 1000))
@settings(max_examples=10)
def test_the_weights_come_out_orthonormal(seed):
    weights = components(*design(seed), PRINTED.limits).weights
    assert weights.T @ weights == pytest.approx(np.eye(3), abs=1e-4)


def test_the_variance_is_that_of_the_coefficients_and_of_every_entry_of_each_direction():
    (u, g), fresh = design(), design(1)[0]
    model = ModelSelection(PRINTED, 1.0).fit(u, g)
    pce, basis = model.fit.ridge.pce, model.basis

    def derivatives(x):
        """The A_j of Eq. 5.7, by differences of Eq. 4.12."""
        yield pce.basis(x @ basis)
        for axis in np.eye(3):
            moves = [1e-6 * np.outer(column, axis) for column in (x - u.mean(axis=0)).T]
            yield (
                np.array([pce.predict(x @ basis + move) - pce.predict(x @ basis - move) for move in moves]).T / 2e-6
            )

    blocks = zip(derivatives(u), derivatives(fresh), strict=True)
    variance = sum(np.sum((there @ np.linalg.pinv(fitted)) ** 2, axis=1) for fitted, there in blocks)
    assert model.sensitivity(fresh) == pytest.approx(np.sqrt(variance), rel=1e-4)
