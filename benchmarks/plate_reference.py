"""Compute the `reference` of configs/plate.yaml, by a route that shares nothing with reliab's methods.

The stress is linear in the load, so the lognormal load integrates out exactly. What is left, an average over
the field, is sampled from a normal density centred on the design point of the linearised log-stress.
"""

import numpy as np
from scipy.special import ndtr

from reliab_examples.models.plate import solve

TERMS, THRESHOLD, LOAD_MEAN, LOAD_STD = 868, 450.0, 60.0, 12.0
SAMPLES = 3000


def failure_probability(threshold=THRESHOLD, load_std=LOAD_STD):
    """pf, and its CoV."""
    load_sigma = np.sqrt(np.log1p((load_std / LOAD_MEAN) ** 2))
    load_mu = np.log(LOAD_MEAN) - load_sigma**2 / 2

    def load_at_failure(xi):
        """The load that just fails the plate, as a standard-normal value."""
        return (np.log(threshold / solve(xi, load=1.0)["stress"]) - load_mu) / load_sigma

    step = 1e-3
    at_origin = load_at_failure(np.zeros((1, TERMS)))[0]
    gradient = (load_at_failure(step * np.eye(TERMS)) - at_origin) / step
    centre = -at_origin * gradient / (1 + gradient @ gradient)

    xi = centre + np.random.default_rng(0).standard_normal((SAMPLES, TERMS))
    terms = ndtr(-load_at_failure(xi)) * np.exp(centre @ centre / 2 - xi @ centre)
    return float(terms.mean()), float(terms.std(ddof=1) / terms.mean() / np.sqrt(SAMPLES))


if __name__ == "__main__":
    print("pf {:.4e}, CoV {:.2%}".format(*failure_probability()))
