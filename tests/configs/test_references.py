"""Each bundled spec's limit state gives the failure probability that the spec claims."""

import math

import numpy as np
import pytest
from projects import open_evaluator
from scipy.special import log_ndtr, ndtr

from kslib.sampling.integration import integrate
from kslib.spec.inputs import build_inputs
from kslib.spec.loading import load_spec
from reliab_cli.examples import bundled_examples
from reliab_examples.structures.models import simulator

# These take minutes here. Their references come from benchmarks/, and their models have tests of their own.
COSTLY = ("plate", "slope", "opensees_frame")
# Too many modes for importance sampling, or random numbers that no seed fixes. They are checked further down.
APART = ("first_passage", "duffing", "fifty_years", "simulator")
SPECS = {name: load_spec(file) for name, file in bundled_examples().items() if name not in COSTLY}


@pytest.mark.parametrize(
    "name", [name for name, spec in SPECS.items() if spec.reference and not spec.model and name not in APART]
)
def test_the_reference_is_the_integral_of_the_limit_state(name):
    spec = SPECS[name]
    # The search for failure goes ten standard deviations out, where a stiffness can be negative.
    on_error = "failure" if spec.on_error == "failure" else "safe"
    with open_evaluator(spec.model_copy(update={"max_calls": None, "on_error": on_error})) as g:
        integral = integrate(g, g.dimension, np.random.default_rng(0), target_cov=0.02)
    assert integral.cov < 0.1
    # Five standard errors, as the CoV comes from a few replicates; 0.5% for a truncated field.
    allowed = 5 * math.hypot(integral.cov, spec.reference.cov) + 0.005
    assert integral.pf == pytest.approx(spec.reference.pf, rel=allowed)


@pytest.mark.parametrize("name", ["first_passage", "duffing"])
def test_an_oscillator_fails_as_often_as_its_reference_says(name):
    peak, history, rng = SPECS[name], SPECS[f"{name}_history"], np.random.default_rng(0)
    with open_evaluator(peak) as g, open_evaluator(history) as same:
        failures = sum(np.sum(g(rng.standard_normal((10_000, g.dimension))) <= 0) for _ in range(20))
        u = rng.standard_normal((50, g.dimension))
        assert same(u) == pytest.approx(g(u)) and history.reference == peak.reference
    expected = 200_000 * peak.reference.pf
    assert abs(failures - expected) < 4 * math.sqrt(expected)


def test_fifty_years_by_quadrature_over_the_resistance():
    z, weights = np.polynomial.hermite_e.hermegauss(30)
    levels = np.linspace(0, 8, 401)
    with open_evaluator(SPECS["fifty_years"]) as g:
        margins = g(np.array([[at, *[level] * 50] for at in z for level in levels])).reshape(len(z), -1)
    failing = np.array([np.interp(0, -row, levels) for row in margins])  # the level that one load must pass
    pf = np.average(-np.expm1(50 * log_ndtr(failing)), weights=weights)
    assert pf == pytest.approx(SPECS["fifty_years"].reference.pf, rel=0.002)


def test_the_simulator_is_a_ratio_of_lognormals(monkeypatch):
    rng, spec = np.random.default_rng(0), SPECS["simulator"]
    monkeypatch.setattr(np.random, "default_rng", lambda: rng)
    x = build_inputs(spec).to_physical(rng.standard_normal((1_000_000, 2)))
    log_ratio = np.log(x["resistance"] / (x["resistance"] - simulator.g(**x)))
    assert ndtr(-log_ratio.mean() / log_ratio.std()) == pytest.approx(spec.reference.pf, rel=0.05)
