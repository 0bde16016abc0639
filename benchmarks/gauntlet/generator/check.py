"""Tests the generator's answers by sampling, which uses none of its quadrature.

Plain sampling draws the physical inputs with SciPy and calls the black box. Importance sampling reaches any pf, but
starts from z.
"""

import math
from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import NDArray
from scipy import stats
from scipy.special import logsumexp, ndtr, ndtri

from ..problem import Array, Spec
from .problems import Model
from .system import System
from .terms import EDGES, cell_masses, middles

Estimate = tuple[float, float]
"""pf and its standard error."""
_BATCH = 20_000
_FEWEST_FAILURES = 50
_FALSE_ALARMS = 1e-3


def _draw(section: Spec, count: int, rng: np.random.Generator) -> Array:
    match section:
        case {"distribution": "discrete", "values": values, "probabilities": probabilities}:
            return rng.choice(values, count, p=probabilities).astype(float)
        case {"distribution": "normal", "mean": mean, "std": std}:
            law = stats.norm(mean, std)
        case {"distribution": "lognormal", "log_mean": mean, "log_std": std}:
            law = stats.lognorm(std, scale=math.exp(mean))
        case {"distribution": "gumbel", "location": location, "scale": scale}:
            law = stats.gumbel_r(location, scale)
        case {"distribution": "weibull", "shape": shape, "scale": scale}:
            law = stats.weibull_min(shape, scale=scale)
        case {"distribution": "uniform", "lower": lower, "upper": upper}:
            law = stats.uniform(lower, upper - lower)
    return law.rvs((count, section["size"]), random_state=rng)


def plain_sampling(model: Model, batches: int, rng: np.random.Generator) -> Estimate:
    failures = 0
    for _ in range(batches):
        inputs = {name: _draw(section, _BATCH, rng) for name, section in model.disguise.inputs.items()}
        failures += int(model.system.fails(model.g(**inputs)).sum())
    return failures / (batches * _BATCH), math.sqrt(failures * (1 - failures / (batches * _BATCH))) / (
        batches * _BATCH
    )


def _tilts(system: System, z: Array) -> Iterator[Mapping[int, Array]]:
    """Densities, as the logarithms of their ratios to the normal one: towards the main margin, and to each mode."""
    for strength in np.arange(0, 7, 0.5):
        tilt = {0: strength * z}
        for term in system.terms:
            if term.jumps:  # every stretch as likely as any other
                tilt[term.column] = -np.log(cell_masses(np.r_[-np.inf, term.jumps, np.inf]))[
                    np.searchsorted(term.jumps, z)
                ]
            else:
                tilt[term.column] = strength * term.effect(z)
        yield tilt
    for mode in system.modes:
        yield {column: centre * z for column, centre in mode.centre.items()}


def importance_sampling(system: System, batches: int, rng: np.random.Generator) -> Estimate:
    """From an equal mixture of the tilted densities. Their ratios are constant within each cell of a fine grid."""
    masses = cell_masses(EDGES)
    tilts = [
        {column: tilt - logsumexp(tilt, b=masses) for column, tilt in each.items()}
        for each in _tilts(system, middles(EDGES))
    ]
    weights = []
    for _ in range(batches):
        z, chosen = rng.standard_normal((_BATCH, system.columns)), rng.integers(len(tilts), size=_BATCH)
        for number, each in enumerate(tilts):
            rows = np.flatnonzero(chosen == number)
            for column, tilt in each.items():
                z[rows, column] = _within(rng.choice(len(masses), len(rows), p=masses * np.exp(tilt)), rng)
        failed = z[system.fails(system.g(z))]
        cells = np.searchsorted(EDGES[1:-1], failed)
        ratios = [sum(tilt[cells[:, column]] for column, tilt in each.items()) for each in tilts]
        weights.append(len(tilts) * np.exp(-logsumexp(ratios, axis=0)))
    hits, count = np.concatenate(weights), batches * _BATCH
    pf = float(hits.sum()) / count
    return pf, math.sqrt((hits @ hits / count - pf**2) / count)


def _within(cells: NDArray[np.int64], rng: np.random.Generator) -> Array:
    side = -np.sign(middles(EDGES)[cells])
    ends = ndtr(side * EDGES[np.stack([cells, cells + 1])])
    return side * ndtri(rng.uniform(ends.min(0), ends.max(0)))


def errors(seed: int, number: int, batches: int) -> dict[str, tuple[float, float]]:
    """For each way of sampling that reaches the problem's pf: its error and its standard error, both over pf."""
    model, rng = Model(seed, number), np.random.default_rng([seed, number, 5])
    pf, estimates = model.system.pf(), {"importance sampling": importance_sampling(model.system, batches, rng)}
    if pf * batches * _BATCH >= _FEWEST_FAILURES:
        estimates["plain sampling"] = plain_sampling(model, batches, rng)
    return {name: (value / pf - 1, error / pf) for name, (value, error) in estimates.items()}


def report(seed: int, problems: int, batches: int) -> tuple[str, bool]:
    """A line for each way of sampling, and whether all errors are those of sampling."""
    found = [errors(seed, number, batches) for number in range(problems)]
    lines, agree = [], True
    for name in sorted({name for each in found for name in each}):
        numbers = [number for number, each in enumerate(found) if name in each]
        error, standard = np.array([found[number][name] for number in numbers]).T
        sizes, weights = np.abs(error / standard), standard**-2
        agree &= bool(sizes.max() < -ndtri(_FALSE_ALARMS / len(sizes)))
        lines += [
            f"{name}: {len(sizes)} problems, with a median standard error of {np.median(standard):.2%}",
            f"  in standard errors: root mean square {math.sqrt(np.mean(sizes**2)):.2f}, "
            f"largest {sizes.max():.1f} (problem {seed}.{numbers[sizes.argmax()]})",
            f"  weighted mean error: {np.average(error, weights=weights):+.3%} ± {weights.sum() ** -0.5:.3%}",
        ]
    return "\n".join(lines), agree
