"""The models in configs/models, against theory and against independent solutions."""

import numpy as np
import pytest
import skfem
from scipy.optimize import minimize
from skfem.helpers import ddot, eye, sym_grad, trace

from reliab_examples.models import plate, slope, truss


def uniform_concentration(**mesh):
    model = plate.Plate(**mesh)
    return model.stress_concentration(np.full(len(model.points), 2e5))


def test_a_small_hole_has_kirschs_stress_concentration(monkeypatch):
    """With no Poisson contraction the clamp leaves the far stress uniform."""
    monkeypatch.setattr(plate, "ELASTICITY", np.diag([1, 1, 0.5]))
    monkeypatch.setattr(plate, "RADIUS", 0.002)
    monkeypatch.setattr(plate, "GRADING", 300)
    assert uniform_concentration(rings=20) == pytest.approx(3, rel=0.003)


def test_the_plates_mesh_is_converged():
    assert uniform_concentration() == pytest.approx(uniform_concentration(sectors=80, rings=20), rel=0.003)


def test_a_soft_core_sheds_load_as_a_circular_inclusion_does(monkeypatch):
    """A core of relative stiffness k carries 3k / (2k + 1) of the far stress; a small hole triples it."""
    monkeypatch.setattr(plate, "RADIUS", 0.001)
    monkeypatch.setattr(plate, "GRADING", 600)
    model = plate.Plate(rings=24)
    modulus = np.where(np.hypot(*model.points.T) < 0.015, 0.6, 1)
    assert model.stress_concentration(modulus) == pytest.approx(3 * 3 * 0.6 / (2 * 0.6 + 1), rel=0.02)


def test_the_plate_agrees_with_scikit_fem_under_a_varying_modulus():
    def modulus(x):
        return np.exp(0.3 * np.sin(25 * x[0] + 1) * np.cos(18 * x[1] + 2))

    def stress(u, x):
        strain, nu = sym_grad(u), plate.POISSON
        return modulus(x) / (1 - nu**2) * ((1 - nu) * strain + nu * eye(trace(strain), 2))

    nodes, elements = plate.mesh(40, 7)
    corner_nodes, corners = np.unique(elements[:, :4], return_inverse=True)
    straight = skfem.MeshQuad(nodes[corner_nodes].T.copy(), corners.reshape(-1, 4).T.copy())
    mesh = skfem.MeshQuad2.from_mesh(straight)
    radius = np.hypot(*mesh.doflocs)
    mesh.doflocs[:] *= np.maximum(plate.RADIUS / radius, 1)  # mid-side nodes onto the hole's edge

    element = skfem.ElementVector(skfem.ElementQuad2())
    basis = skfem.Basis(mesh, element)
    stiffness = skfem.BilinearForm(lambda u, v, w: ddot(stress(u, w.x), sym_grad(v))).assemble(basis)
    right = basis.boundary(lambda x: np.isclose(x[0], plate.HALF_WIDTH))
    force = skfem.LinearForm(lambda v, w: v[0]).assemble(right)
    clamped = basis.get_dofs(lambda x: np.isclose(x[0], -plate.HALF_WIDTH))
    displacement = skfem.solve(*skfem.condense(stiffness, force, D=clamped))

    at_corners = skfem.Basis(mesh, element, quadrature=(mesh.elem.doflocs[:4].T, np.ones(4)))
    x = np.array(at_corners.global_coordinates())
    at_top = np.hypot(x[0], x[1] - plate.RADIUS) < 1e-9
    expected = stress(at_corners.interpolate(displacement), x)[0, 0][at_top].mean()
    model = plate.Plate()
    assert model.stress_concentration(modulus(model.points.T)) == pytest.approx(expected, rel=0.01)


def test_the_truss_matches_the_unit_load_method():
    rng = np.random.default_rng(0)
    E1, E2, A1, A2 = rng.uniform(0.5, 2, (4, 1500)) * np.array([[2e11], [2e11], [2e-3], [1e-3]])
    P = rng.uniform(0, 1e5, (1500, 6))
    deflection = P @ [36, 100, 140, 140, 100, 36] / (E1 * A1) + 2**0.5 * P @ [2, 6, 10, 10, 6, 2] / (E2 * A2)
    assert truss.g(E1, E2, A1, A2, P, limit=0.12) == pytest.approx(0.12 - deflection, abs=1e-10)


def safety(cu_upper, cu_lower, interface):
    return slope.g(np.array([cu_upper]), np.array([cu_lower]), interface[None], density=2000, E=5e4)[0] + 1


@pytest.mark.parametrize(("cu_lower", "taylor", "tolerance"), [(50, 0.170, 0.01), (5000, 0.12, 0.05)])
def test_the_slope_matches_taylors_stability_numbers(cu_lower, taylor, tolerance):
    """Chart values for a 2:1 face, at depth factors of 2 and, with a hard lower layer, of 1."""
    stability_number = 50 / (safety(50, cu_lower, np.full(80, -10.0)) * 19.62 * 10)
    assert stability_number == pytest.approx(taylor, rel=tolerance)


def test_the_slopes_trial_circles_come_close_to_a_free_search():
    def interface(x):
        return -8 + 0.05 * (x - 40)

    def safety_of(circle):
        centre_x, centre_y, radius = circle
        angle = np.linspace(-np.pi / 2, np.pi / 2, 20_001)
        x, y = centre_x + radius * np.sin(angle), centre_y - radius * np.cos(angle)
        strength = np.where(y > interface(x), 30, 90) * (y < slope.ground(x))
        driving = np.trapezoid(19.62 * np.maximum(slope.ground(x) - y, 0) * (centre_x - x), x)
        return radius**2 * np.trapezoid(strength, angle) / driving

    best = minimize(safety_of, [37, 10, 17], method="Nelder-Mead").fun
    assert safety(30, 90, interface(np.arange(0.5, 80))) == pytest.approx(best, rel=0.025)
