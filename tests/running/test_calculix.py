"""The bundled cantilever, against the real solver and beam theory."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy.special import ndtr

import kslib
from kslib.running.evaluation import open_evaluator

SPEC = Path(__file__).parents[2] / "configs/calculix_beam.yaml"
needs_ccx = pytest.mark.skipif(not shutil.which("ccx"), reason="CalculiX (ccx) is not installed")


def test_the_reference_is_that_of_beam_theory():
    variances = np.log1p(np.array([0.2, 0.05, 0.02, 0.03]) ** 2)
    medians = np.log([500, 2.1e11, 0.03, 0.05]) - variances / 2
    powers = np.array([1, -1, -1, -3])
    beta = (np.log(0.045 / 32) - powers @ medians) / np.sqrt(powers**2 @ variances)
    assert kslib.load_spec(SPEC).reference.pf == pytest.approx(ndtr(-beta), rel=1e-5)


@needs_ccx
def test_the_deflection_is_that_of_beam_theory():
    u = 2 * np.random.default_rng(0).standard_normal((5, 4))
    with open_evaluator(kslib.load_spec(SPEC), workers=2) as g:
        x, deflection = g.inputs.to_physical(u), 0.045 - g(u)
    assert deflection == pytest.approx(4 * x["P"] * 2**3 / (x["E"] * x["b"] * x["h"] ** 3), rel=1e-3)


@needs_ccx
def test_the_default_method_finds_the_reference(tmp_path):
    spec = kslib.load_spec(SPEC)
    result = kslib.run(spec, out=tmp_path, seed=0, workers=2)
    assert result.status == "converged" and result.verified
    assert abs(result.pf / spec.reference.pf - 1) < 4 * result.cov + 0.01  # shear adds 0.5% to pf
    assert max(result.importance, key=result.importance.get) == "P"
