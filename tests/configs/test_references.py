"""Each bundled spec's limit state gives the failure probability that the spec claims."""

import math

import numpy as np
import pytest

from kslib.running.evaluation import open_evaluator
from kslib.sampling.integration import integrate
from kslib.spec.loading import load_spec
from reliab_cli.examples import bundled_examples

# These take minutes here. Their references come from benchmarks/, and their models have tests of their own.
COSTLY = ("plate", "slope", "opensees_frame")
SPECS = [load_spec(file) for name, file in bundled_examples().items() if name not in COSTLY]


@pytest.mark.parametrize(
    "spec", [spec for spec in SPECS if spec.reference and not spec.model], ids=lambda spec: spec.name
)
def test_the_reference_is_the_integral_of_the_limit_state(spec):
    # The search for failure goes ten standard deviations out, where a stiffness can be negative.
    with open_evaluator(spec.model_copy(update={"max_calls": None, "on_error": "safe"})) as g:
        integral = integrate(g, g.dimension, np.random.default_rng(0), target_cov=0.02)
    assert integral.cov < 0.1
    # Five standard errors, as the CoV comes from a few replicates; 0.5% for a truncated field.
    allowed = 5 * math.hypot(integral.cov, spec.reference.cov) + 0.005
    assert integral.pf == pytest.approx(spec.reference.pf, rel=allowed)
