"""The problems that every tool is given, as plain NumPy, and the timing of one job."""

import json
import sys
import time

import numpy as np

FOUR_BRANCH_PF = 4.457331e-3
POOL = 100_000
LEVEL_SAMPLES = 20_000
PREDICTIONS = 1_000_000

BOREHOLE_BOUNDS = np.array(
    [
        (0.05, 0.15),
        (100, 50_000),
        (63_070, 115_600),
        (990, 1110),
        (63.1, 116),
        (700, 820),
        (1120, 1680),
        (9855, 12_045),
    ]
)


def four_branch(x1, x2):
    return np.minimum(3 + 0.1 * (x1 - x2) ** 2 - abs(x1 + x2) / np.sqrt(2), 6 / np.sqrt(2) - abs(x1 - x2))


def quadratic_100(u):
    return 4 + 5 / 4 * (u[:, 0] - u[:, 1]) ** 2 - u.sum(axis=1) / 10


def borehole(x):
    rw, r, tu, hu, tl, hl, length, kw = x.T
    logarithm = np.log(r / rw)
    return 2 * np.pi * tu * (hu - hl) / (logarithm * (1 + 2 * length * tu / (logarithm * rw**2 * kw) + tu / tl))


def ishigami(x):
    return np.sin(x[:, 0]) * (1 + 0.1 * x[:, 2] ** 4) + 7 * np.sin(x[:, 1]) ** 2


EXPANSIONS = {  # function, bounds of its uniform inputs, points, highest degree, q-norm
    "borehole": (borehole, BOREHOLE_BOUNDS, 500, 5, 0.75),
    "ishigami": (ishigami, np.tile([-np.pi, np.pi], (3, 1)), 200, 12, 1.0),
}


def measure_expansion(name, seed, fit):
    """`fit(x, y, bounds, degree, q)` returns a function that converts points, and one that predicts at them."""
    function, bounds, count, degree, q = EXPANSIONS[name]
    rng = np.random.default_rng(seed)
    # Predictions cost the same for every design, so only the first makes all of them.
    x, fresh = (rng.uniform(*bounds.T, (n, len(bounds))) for n in (count, 20_000 if seed else PREDICTIONS))
    seconds, (convert, predict) = timed(fit, x, function(x), bounds, degree, q)
    predicting, predicted = timed(predict, convert(fresh))
    true = function(fresh)
    error = np.mean((np.ravel(predicted) - true) ** 2) / true.var()
    return {"seconds": seconds, "error": error} | ({} if seed else {"predicting": predicting})


def timed(work, *arguments, **options):
    start = time.process_time()
    outcome = work(*arguments, **options)
    return time.process_time() - start, outcome


def serve(jobs):
    """Run the job that the command line names, and print a record for each seed."""
    job, seeds = jobs[sys.argv[1]], range(int(sys.argv[2]))
    print(json.dumps([job(seed) for seed in seeds]))
