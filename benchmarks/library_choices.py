"""Why reliab has its own k-means, LARS and Kriging: each beside scikit-learn's, in CPU time on one thread.

python benchmarks/library_choices.py
"""

import time
import timeit
import warnings

import numpy as np
from sklearn.cluster import KMeans
from sklearn.gaussian_process import GaussianProcessRegressor, kernels
from sklearn.linear_model import LarsCV
from threadpoolctl import threadpool_limits

from kslib.sampling.clusters import cluster_labels
from kslib.surrogates.kriging import fit_kriging
from kslib.surrogates.lars import select_terms

rng = np.random.default_rng(0)
pool, x, terms = rng.standard_normal((2000, 4)), rng.standard_normal((200, 8)), rng.standard_normal((600, 300))
y, values = np.sin(x[:, 0]) + x[:, 1] * x[:, 2], 0.9 ** np.arange(600) @ terms + 0.05 * rng.standard_normal(300)
process = GaussianProcessRegressor(kernels.ConstantKernel() * kernels.Matern(np.ones(8), nu=2.5), normalize_y=True)

JOBS = {
    "k-means, 2,000 points": (lambda: cluster_labels(pool, 8, rng), lambda: KMeans(8, n_init=1).fit(pool)),
    "LARS and its stopping point, 600 terms": (
        lambda: select_terms(terms.copy(), values, np.ones(300)),
        lambda: LarsCV().fit(terms.T, values),
    ),
    "Kriging, 200 points of 8 inputs": (lambda: fit_kriging(x, y), lambda: process.fit(x, y)),
}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print("| work | reliab, ms | scikit-learn, ms |\n|---|---|---|")
    with threadpool_limits(1):
        for name, jobs in JOBS.items():
            ours, its = (1e3 * min(timeit.repeat(job, timer=time.process_time, number=1, repeat=3)) for job in jobs)
            print(f"| {name} | {ours:.1f} | {its:.1f} |")
