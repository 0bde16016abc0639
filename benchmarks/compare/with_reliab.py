"""reliab's side of the comparison. Whole runs of the bundled specs are timed, imports apart."""

from functools import partial
from pathlib import Path

import numpy as np
import problems
import scipy.optimize  # noqa: F401

import kslib
from kslib.surrogates.pce import fit_pce
from kslib.surrogates.polynomials import Polynomials

CONFIGS = Path(__file__).parents[2] / "configs"


def solve(name, method, samples, seed):
    spec = kslib.load_spec(CONFIGS / f"{name}.yaml", method=method, settings=["verify=false", *samples])
    seconds, result = problems.timed(kslib.run, spec, seed=seed)
    return {"seconds": seconds, "calls": result.calls, "pf": result.pf}


def plate(seed):
    timing = kslib.run(CONFIGS / "plate.yaml", seed=seed).timing
    return {"seconds": timing["total"], "model": timing["model"]}


def bare_sampling(seed, batch=2000, batches=100):
    """In batches that stay in the cache, which is the fastest way and so the hardest to match."""
    rng = np.random.default_rng(seed)
    seconds, _ = problems.timed(
        lambda: [problems.quadratic_100(rng.standard_normal((batch, 100))) for _ in range(batches)]
    )
    return {"seconds": seconds, "calls": batch * batches}


def fit(x, y, bounds, degree, q):
    """One candidate basis, as OpenTURNS is given."""
    nodes, weights = np.polynomial.legendre.leggauss(degree + 2)
    places = bounds.mean(axis=1, keepdims=True) + np.diff(bounds) / 2 * nodes
    legendre = Polynomials.from_quadrature(places, np.broadcast_to(weights, places.shape), degree)
    pce = fit_pce(x, y, min_degree=degree, max_degree=degree, q_norms=(q,), polynomials=legendre)
    return np.asarray, pce.predict


LEVELS, POOL = [f"method.samples={problems.LEVEL_SAMPLES}"], [f"method.samples={problems.POOL}"]
# As the peers are run: every candidate of the pool is scanned for each single call.
AS_PRINTED = [*POOL, "method.preset=paper", "method.batch=1", "method.tolerance=0.15"]

problems.serve(
    {
        "bare": bare_sampling,
        "subset": partial(solve, "quadratic_100", "subset", LEVELS),
        "sis": partial(solve, "quadratic_100", "sis", LEVELS),
        "bootstrap": partial(solve, "four_branch", "apcb-mcs", POOL),
        "kriging": partial(solve, "four_branch", "ak-mcs", POOL),
        "bootstrap-printed": partial(solve, "four_branch", "apcb-mcs", AS_PRINTED),
        "kriging-printed": partial(solve, "four_branch", "ak-mcs", [*AS_PRINTED, "method.initial=20"]),
        "plate": plate,
        **{name: partial(problems.measure_expansion, name, fit=fit) for name in problems.EXPANSIONS},
    }
)
