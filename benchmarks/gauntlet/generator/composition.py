"""From features to a system: draws their shapes, and sizes each to its share of pf."""

import math
from dataclasses import replace

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

from .features import Features, log_uniform
from .modes import Mode, chance_of_any, corner, island, plane
from .system import CRASH, LISTED, NOISE, System
from .terms import (
    EDGES,
    Distribution,
    Term,
    cell_masses,
    curved,
    distribution_of_sum,
    kinked,
    middles,
    skewed,
    stepped,
)

_COUNTABLE_PF = (
    3e-3  # below it, crashes at random count as safe: as failures they would be all of pf, or never seen
)


def compose(features: Features, rng: np.random.Generator) -> System:
    columns, shares = features.columns, _shares_of_pf(features, rng)
    terms = _continuous_terms(columns, rng)
    total = distribution_of_sum(terms)
    level = brentq(lambda level: total.exceeds(level) - shares["main"], -100, 100)
    modes = _many(columns["many"], shares["many"], rng) if "many" in columns else []

    hidden: list[Term | Mode] = []
    if "listed" in columns:
        terms.append(_listed(total, level, shares["listed"], features.pf, rng))
    if "step" in columns:
        start, height = _rare_jump(total, level, shares["step"], log_uniform(rng, 0.005, 0.2))
        terms.append(stepped(columns["step"][0], [start], [0, height]))
        hidden.append(terms[-1])
    for name in ("plane", "cliff", "corner", "island", "diverges", "crashes"):
        if name in shares:
            modes.append(_hidden_mode(name, columns[name], shares[name], features.sloped, rng))
            hidden.append(modes[-1])
    safe_crashes = log_uniform(rng, 0.003, 0.05) if "crashes" in columns and "crashes" not in shares else 0.0
    width = 1 + sum(map(len, columns.values())) - LISTED
    return System(width, level, tuple(terms), tuple(modes), tuple(hidden), -float(ndtri(safe_crashes)))


def _shares_of_pf(features: Features, rng: np.random.Generator) -> dict[str, float]:
    """Each feature that can fail by itself adds 15% to 500% of the main margin's pf, and the many modes more."""
    shapes = {"curved", "skewed", "kinks", "noise"} | ({"crashes"} if features.pf < _COUNTABLE_PF else set())
    weights = {"main": 1.0} | {
        name: log_uniform(rng, 2, 20) if name == "many" else log_uniform(rng, 0.15, 5)
        for name in features.columns
        if name not in shapes
    }
    return {name: features.pf * weight / sum(weights.values()) for name, weight in weights.items()}


def _continuous_terms(columns: dict[str, list[int]], rng: np.random.Generator) -> list[Term]:
    bent, kinks, strength = columns.get("curved", []), columns.get("kinks", []), log_uniform(rng, 1, 4)
    terms = [curved(column, rng.uniform(-0.25, 0.12) / math.sqrt(len(bent))) for column in bent]
    for column in columns.get("skewed", []):
        terms.append(skewed(column, rng.uniform(0.3, 1), rng.choice([-1, 1]) * rng.uniform(0.1, 0.3)))
    for column in kinks:
        terms.append(
            kinked(column, rng.uniform(-1, 1.5), strength * rng.uniform(-0.4, 1.6) / math.sqrt(len(kinks)))
        )
    if "noise" in columns:
        terms.append(skewed(NOISE, log_uniform(rng, 0.02, 0.5), rng.uniform(-0.2, 0.2)))
    return terms


def _rare_jump(total: Distribution, level: float, added: float, chance: float) -> tuple[float, float]:
    """The z beyond which the margin drops, and by how much, so as to add `added` to pf."""
    before = total.exceeds(level)
    chance = max(chance, 1.3 * added / (1 - before))
    height = brentq(lambda height: chance * (total.exceeds(level - height) - before) - added, 0, 200)
    return -float(ndtri(chance)), height


def _listed(total: Distribution, level: float, added: float, pf: float, rng: np.random.Generator) -> Term:
    """Of 2 to 20 values, a rare one does harm. It is listed and likelier than pf, so it is not hidden."""
    start, height = _rare_jump(total, level, added, max(log_uniform(rng, 1e-4, 1e-2), 1.3 * pf))
    common = int(rng.integers(1, 20))
    jumps = ndtri(np.cumsum(rng.dirichlet(np.full(common, 5.0)))[:-1] * ndtr(start))
    return stepped(LISTED, [*jumps, start], [*rng.normal(0, 0.05, common), height])


def _many(columns: list[int], pf: float, rng: np.random.Generator) -> list[Mode]:
    """Members under one load, of which the worst governs."""
    offsets, cosines = rng.normal(0, 0.3, len(columns)), rng.uniform(0, 0.8) + rng.uniform(-0.1, 0.1, len(columns))

    def members(distance: float) -> list[Mode]:
        return list(map(plane, columns, distance + offsets, cosines))

    distance = brentq(lambda each: cell_masses(EDGES) @ chance_of_any(members(each), middles(EDGES)) - pf, -2, 9)
    return [_with_slope(member, rng.uniform(0.7, 1.4), rng) for member in members(distance)]


def _hidden_mode(name: str, columns: list[int], pf: float, sloped: bool, rng: np.random.Generator) -> Mode:
    if name == "crashes":
        return replace(plane(CRASH, -float(ndtri(pf)), 0.0), shows_as="crash")
    if name in ("corner", "island"):
        mode = corner(columns, pf) if name == "corner" else island(columns, pf, rng.uniform(0.7, 2))
    else:
        mode = plane(columns[0], -float(ndtri(pf)), math.cos(math.radians(rng.uniform(40, 170))))
        sloped = name == "plane"
    if sloped:
        return _with_slope(mode, log_uniform(rng, 1, 20), rng)
    return replace(mode, shows_as="crash" if name == "diverges" else "drop")


def _with_slope(mode: Mode, steepness: float, rng: np.random.Generator) -> Mode:
    bend = rng.uniform(-0.15, 0.15)
    return replace(mode, faces=lambda z: steepness * np.expm1(bend * mode.faces(z)) / bend, shows_as="slope")
