"""Compute the `reference` of configs/plate.yaml, by a route that shares nothing with reliab's methods.

The stress is linear in the load, so the lognormal load integrates out exactly. What is left, an average over
the field, is sampled from a normal density centred on the design point of the linearised log-stress.
"""

import numpy as np
from scipy.special import ndtr

from reliab_examples.models.plate import solve

TERMS, THRESHOLD, LOAD_MEAN, LOAD_STD = 868, 450.0, 60.0, 12.0
SAMPLES = 3000

load_sigma = np.sqrt(np.log1p((LOAD_STD / LOAD_MEAN) ** 2))
load_mu = np.log(LOAD_MEAN) - load_sigma**2 / 2


def load_at_failure(xi):
    """The load that just fails the plate, as a standard-normal value."""
    stress_per_load = solve(xi, load=1.0)["stress"]
    return (np.log(THRESHOLD / stress_per_load) - load_mu) / load_sigma


def main():
    step = 1e-3
    at_origin = load_at_failure(np.zeros((1, TERMS)))[0]
    gradient = (load_at_failure(step * np.eye(TERMS)) - at_origin) / step
    centre = -at_origin * gradient / (1 + gradient @ gradient)

    xi = centre + np.random.default_rng(0).standard_normal((SAMPLES, TERMS))
    terms = ndtr(-load_at_failure(xi)) * np.exp(centre @ centre / 2 - xi @ centre)
    print(f"pf {terms.mean():.4e}, CoV {terms.std(ddof=1) / terms.mean() / np.sqrt(SAMPLES):.2%}")


if __name__ == "__main__":
    main()
