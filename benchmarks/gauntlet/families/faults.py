"""Inputs on which `auto` has been wrong, dear or silent, each with what it owes there."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import ndtr, ndtri

from .. import demands
from ..problem import Array, Case, Problem, Spec, Truth, standard_normals
from .files import FIELD, load

_RARE, _CRASH_RATE, _BETA = 0.001, 0.03, 3.5


def _normal(mean: float) -> Spec:
    return {"distribution": "normal", "mean": mean, "std": 1}


def rare_value(seed: int, values: int = 6, in_model: bool = True, stop_early: bool = False) -> Problem:
    """The third of the listed values is rare, and all but decides pf."""
    probabilities = [1 / (values - 1)] * (values - 2) + [1 / (values - 1) - _RARE]
    probabilities.insert(2, _RARE)
    k = {"distribution": "discrete", "values": list(range(1, values + 1)), "probabilities": probabilities}
    spec: Spec = {"inputs": {"R": _normal(12), "S": _normal(4), "k": k}}
    if in_model:
        spec |= {
            "model": {"python": lambda S, k: {"load": S + 9 * (k == 3)}},
            "limit_state": {"expression": "R - load"},
        }
    else:
        spec |= {"limit_state": {"expression": "R - S - where(k == 3, 9, 0)"}}
    pf = _RARE * ndtr(1 / math.sqrt(2)) + (1 - _RARE) * ndtr(-8 / math.sqrt(2))
    spec["require"] = {"beta": 3.8, "stop_early": stop_early}
    return Problem(spec, {"pf": Truth(pf)}, demands=[demands.not_called_safe])


def random_crashes(seed: int, on_error: str) -> Problem:
    rng = np.random.default_rng([seed, 1])

    def g(u: Array) -> Array:
        return np.where(rng.random(len(u)) < _CRASH_RATE, np.nan, _BETA - u[:, 0])

    sound = {"inputs": {"u": standard_normals(3)}, "limit_state": {"python": lambda u: _BETA - u[:, 0]}}
    spec, pf = sound | {"limit_state": {"python": g}, "on_error": on_error}, (1 - _CRASH_RATE) * ndtr(-_BETA)
    if on_error == "failure":
        return Problem(spec, {"pf": Truth(_CRASH_RATE + pf)}, demands=[demands.warns_of_random_crashes])
    return Problem(spec, {"pf": Truth(pf)}, demands=[demands.about_as_dear_as(sound)])


def likely_failure(seed: int, pf: float, members: int) -> Problem:
    """The worst of many members, where crude sampling is cheap. Every run is held to the calls of that."""
    level = float(ndtri((1 - pf) ** (1 / members)))
    spec = {"inputs": {"u": standard_normals(members)}, "limit_state": {"python": lambda u: level - u.max(axis=1)}}
    return Problem(spec, {"pf": Truth(pf)})


def hysteresis(seed: int) -> Problem:
    problem, history = load(FIELD / "boucwen.yaml"), load(FIELD / "boucwen_responses.yaml").spec
    owed = [demands.rough_estimate(problem.truths["pf"].value), demands.true_advice(history), demands.signs_of_life]
    return replace(problem, demands=owed)


def network(seed: int) -> Problem:
    return replace(load(FIELD / "dodecahedron.yaml"), demands=[demands.signs_of_life])


def long_curve(seed: int, points: int = 60) -> Problem:
    """As checks, since the Python API has no sweeps."""
    levels = {f"at_{k}": level for k, level in enumerate(np.linspace(0, 5, points).tolist())}
    spec = {
        "inputs": {"u": standard_normals(9)},
        "model": {"python": lambda u: {"load": np.exp(0.1 * u.sum(axis=1))}},
        "checks": {name: {"expression": f"{math.exp(0.3 * level)} - load"} for name, level in levels.items()},
    }
    truths = {f"checks.{name}.pf": Truth(ndtr(-level)) for name, level in levels.items()}
    return Problem(spec, truths, demands=[demands.signs_of_life])


def many_sizes(seed: int, count: int = 10) -> Problem:
    """At the optimum each size is in proportion to the root of its weight."""
    sizes, weights, beta = [f"A{i}" for i in range(1, count + 1)], np.arange(1, count + 1), 3.8

    def solve(S: Array, **areas: Array) -> dict[str, Array]:
        return {
            "stress": S * sum(weight / areas[size] for weight, size in zip(weights, sizes, strict=True)) / count
        }

    spec = {
        "inputs": {"R": _normal(10), "S": _normal(5), **dict.fromkeys(sizes, 10.0)},
        "model": {"python": solve},
        "limit_state": {"expression": "R - stress"},
        "require": {"beta": beta},
        "design": {"vary": {size: [0.5, 40] for size in sizes}, "minimize": " + ".join(sizes)},
    }
    flexibility = min(np.roots([25 - beta**2, -100, 100 - beta**2]))  # where (10 - 5 f) / √(1 + f²) is β
    least = np.sqrt(weights).sum() ** 2 / count / flexibility
    return Problem(spec, {}, demands=[demands.near_the_least_cost(least), demands.signs_of_life])


_QUICK: dict[str, Callable[[int], Problem]] = {
    "rare-value-in-formula": partial(rare_value, in_model=False),
    **{f"rare-value-of-{values}": partial(rare_value, values=values) for values in (6, 8, 10, 20)},
    "rare-value-stop-early": partial(rare_value, stop_early=True),
    "crashes-as-failures": partial(random_crashes, on_error="failure"),
    "crashes-as-safe": partial(random_crashes, on_error="safe"),
    "likely-0.19": partial(likely_failure, pf=0.19, members=30),
    "likely-0.52": partial(likely_failure, pf=0.52, members=10),
}


def faults(seeds: range, few_seeds: range) -> Iterator[Case]:
    for name, make in _QUICK.items():
        yield from (Case("faults", name, seed, partial(make, seed)) for seed in seeds)
    for budget in (5_000, 20_000):
        for seed in seeds[: len(seeds) // 2]:
            yield Case(
                "faults", f"boucwen-in-{budget}", seed, partial(hysteresis, seed), budget, must_converge=False
            )
    for seed in few_seeds:
        yield Case("faults", "silent-network", seed, partial(network, seed), 20_000, must_converge=False)
        yield Case("faults", "silent-curve", seed, partial(long_curve, seed))
        yield Case("faults", "silent-design", seed, partial(many_sizes, seed))
