"""Compute the `reference` of configs/opensees_frame.yaml, with no analysis that diverges.

Displacement control follows the frame over its peak, which is the collapse load. The push is then integrated
exactly, and the other four inputs by scrambled Sobol points.
"""

from pathlib import Path

import numpy as np
from scipy import stats

from kslib.spec.inputs import build_inputs
from kslib.spec.loading import load_spec
from reliab_examples.models.opensees_frame import ALLOWED_DRIFT, HEIGHT, LEFT, build, ops

SPEC = Path(__file__).parents[1] / "configs" / "opensees_frame.yaml"
REPLICATES, POINTS, STEPS = 8, 256, 100
PUSH_SCALE = 0.25 * 8e4 * np.sqrt(6) / np.pi
PUSH = stats.gumbel_r(8e4 - np.euler_gamma * PUSH_SCALE, PUSH_SCALE)


def collapse_load(fy_columns: float, fy_beam: float, E: float, weight: float) -> float:
    """The largest push within the allowed drift."""
    build(fy_columns, fy_beam, E, weight)
    ops.integrator("DisplacementControl", LEFT, 1, ALLOWED_DRIFT * HEIGHT / STEPS)
    pushes = []
    for _ in range(STEPS):
        if ops.analyze(1) != 0:
            raise RuntimeError("displacement control diverged")
        pushes.append(ops.getTime())
    return max(pushes)


def estimate(points: int, seed: int) -> float:
    u = stats.norm.ppf(stats.qmc.Sobol(5, seed=seed).random(points))
    x = build_inputs(load_spec(SPEC)).to_physical(u)
    return PUSH.sf(list(map(collapse_load, x["fy_columns"], x["fy_beam"], x["E"], x["weight"]))).mean()


if __name__ == "__main__":
    estimates = [estimate(POINTS, seed) for seed in range(REPLICATES)]
    print(f"pf {np.mean(estimates):.4e}, CoV {stats.sem(estimates) / np.mean(estimates):.2%}")
