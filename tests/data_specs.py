"""Specs with an input that is fitted to data."""

import math

import kslib

CORES = [31.2, 36.8, 28.9, 34.1, 39.5, 32.7]
LOAD = {"distribution": "lognormal", "mean": 15, "std": 3}
# Against that load, by quadrature.
PF_AS_FITTED, PF_PREDICTIVE = 1.025e-4, 1.430e-3
FLOODS = [412, 385, 523, 478, 619, 354, 441, 736, 499, 567, 403, 668, 455, 892, 510, 437, 584, 371, 486, 542]


def fitted(folder, values, distribution, data=None, **keys):
    """An input's entry. Its file is written anew."""
    (folder / "data.csv").write_text("\n".join(["value", *map(str, values)]))
    return {"distribution": distribution, "data": {"file": "data.csv"} | (data or {})} | keys


def load(folder, expression="sum(x)", top=None, **inputs):
    return kslib.load_spec(
        {"inputs": inputs, "limit_state": {"expression": expression}} | (top or {}), folder=folder
    )


def distribution_of(folder, *arguments, **keys):
    return load(folder, x=fitted(folder, *arguments, **keys)).distributions["x"]


def errors_off(answer, pf):
    """In units of the answer's own standard error."""
    return abs(math.log(answer["pf"] / pf)) / answer["cov"]
