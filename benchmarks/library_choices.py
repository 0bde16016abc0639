"""Why reliab has its own k-means, LARS and Kriging: whole runs with scikit-learn's in their place.

    python benchmarks/library_choices.py

Each run is a new process on one thread, so its CPU time includes the imports. The figures are means of five seeds.
"""

import json
import os
import subprocess
import sys
import time
import warnings
from pathlib import Path

import numpy as np

CONFIGS = Path(__file__).parent.parent / "configs"
SEEDS = range(5)


def use_k_means():
    from sklearn.cluster import KMeans

    from kslib.sampling import clusters

    def cluster_labels(u, count, rng, weights=None):
        if len(u) == 0 or count <= 1:
            return np.zeros(len(u), dtype=np.intp)
        k_means = KMeans(min(count, len(u)), n_init=1, random_state=int(rng.integers(2**32)))
        return np.unique(k_means.fit_predict(u, sample_weight=weights), return_inverse=True)[1]

    clusters.cluster_labels = cluster_labels


def use_lars():
    from sklearn.linear_model import LarsCV

    from kslib.surrogates import lars

    def select_terms(terms, values, constant, caution=0.0):
        terms, values = (
            rows - np.multiply.outer(rows @ constant, constant) / len(values) for rows in (terms, values)
        )
        fit = LarsCV(fit_intercept=False).fit(terms.T / np.linalg.norm(terms, axis=1), values / values.std())
        error = float(fit.mse_path_.mean(axis=1).min())
        return lars.Selection(np.flatnonzero(fit.coef_)[: len(values) - 2], error, error)

    lars.select_terms = select_terms


def use_gaussian_process():
    from scipy.special import ndtr
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    from kslib.estimation.estimate import Surrogate
    from kslib.learning.metamodel import Metamodel, Prediction
    from kslib.methods import ak_mcs

    class Process(Metamodel):
        def __init__(self, points):
            kernel = kernels.ConstantKernel() * kernels.Matern(np.ones(points.u.shape[1]), nu=2.5)
            self.process = GaussianProcessRegressor(kernel, normalize_y=True).fit(points.u, points.g)
            self.surrogate = Surrogate(lambda u: self.process.predict(u) if len(u) else np.empty(0))

        def assess(self, z):
            mean, deviation = self.process.predict(z, return_std=True)
            signed = mean / np.maximum(deviation, 1e-100)
            return Prediction(mean, signed[:, None] <= [-2, 2], (signed <= 2) * ndtr(-np.abs(signed)))

        def lower_bound(self, z):
            mean, deviation = self.process.predict(z, return_std=True)
            return mean - 2 * deviation

    ak_mcs.KrigingFitter = lambda *options: Process  # the stages that verify it keep their own


JOBS = {
    "k-means": (use_k_means, "four_branch", ["method=auto", "limit_state.black_box=true"]),
    "LARS": (use_lars, "truss", ["method=apcb-mcs"]),
    "Kriging": (use_gaussian_process, "truss", ["method=ak-mcs", "method.learning=u"]),
}


def one_run(job, library, seed):
    swap, name, settings = JOBS[job]
    if library == "scikit-learn":
        warnings.simplefilter("ignore")
        swap()
    import kslib

    result = kslib.run(kslib.load_spec(CONFIGS / f"{name}.yaml", settings=settings, seed=int(seed)))
    print(json.dumps([time.process_time(), result.calls]))


def mean_of_runs(job, library):
    commands = ([sys.executable, __file__, job, library, str(seed)] for seed in SEEDS)
    outputs = (subprocess.check_output(command, env=os.environ | {"OMP_NUM_THREADS": "1"}) for command in commands)
    return "{:.1f} s, {:.0f} calls".format(*np.mean([json.loads(output) for output in outputs], axis=0))


if __name__ == "__main__":
    if sys.argv[1:]:
        one_run(*sys.argv[1:])
    else:
        print("| part | run | reliab's | scikit-learn's |\n|---|---|---|---|")
        for job, (_, name, settings) in JOBS.items():
            ours, its = (mean_of_runs(job, library) for library in ("reliab", "scikit-learn"))
            print(f"| {job} | {name}, {settings[0]} | {ours} | {its} |", flush=True)
