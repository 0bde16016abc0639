"""Compute the `reference` of configs/slope.yaml by conditional Monte Carlo.

The factor of safety is proportional to the two strengths together. They are lognormal with one coefficient of
variation, so their common factor integrates out exactly, and only their ratio and the interface are sampled.
"""

from pathlib import Path

import numpy as np
from scipy.special import ndtr

from kslib.spec.inputs import build_inputs
from kslib.spec.loading import load_spec
from reliab_examples.models.slope import g

BATCHES, BATCH = 8, 10_000
COMMON_SIGMA = np.sqrt(np.log1p(0.2**2) / 2)
SHIFT = -1.2  # most failures have a weak upper layer, so the ratio is drawn low and weighted back


def main():
    inputs = build_inputs(load_spec(Path(__file__).parents[1] / "configs" / "slope.yaml"))
    strengths = [inputs.slices[name].start for name in ("cu_upper", "cu_lower")]
    rng, terms = np.random.default_rng(0), []
    for _ in range(BATCHES):
        u = rng.standard_normal((BATCH, inputs.dimension))
        ratio = SHIFT + rng.standard_normal(BATCH)
        u[:, strengths] = np.outer(ratio, [1, -1]) / np.sqrt(2)
        conditional_pf = ndtr(-np.log1p(g(**inputs.to_physical(u))) / COMMON_SIGMA)
        terms.extend(conditional_pf * np.exp(SHIFT**2 / 2 - SHIFT * ratio))
    pf = np.mean(terms)
    print(f"pf {pf:.4e}, CoV {np.std(terms, ddof=1) / pf / np.sqrt(len(terms)):.2%}")


if __name__ == "__main__":
    main()
