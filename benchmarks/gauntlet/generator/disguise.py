"""What stands between a system and its user: a rotation, other marginals and a warp of g. None changes pf."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri, ndtri_exp

from ..problem import Array, Spec
from .features import log_uniform
from .system import LISTED, System
from .terms import cell_masses

Transform = Callable[[Array], Array]
_FARTHEST = 30.0  # stands for the infinite u of a value that was rounded to the end of its range


@dataclass(frozen=True)
class Disguise:
    inputs: dict[str, Spec]
    to_normal: dict[str, Transform]
    """For each input, from its values to standard normals."""
    frame: Array
    """From those of the continuous inputs to z. Its columns are orthonormal."""
    warp: Transform

    def z(self, values: dict[str, Array], rng: np.random.Generator) -> Array:
        with np.errstate(divide="ignore", over="ignore"):
            normals = {name: to_normal(values[name]) for name, to_normal in self.to_normal.items()}
        listed = normals.pop("kind", None)
        u = np.column_stack(list(normals.values())).clip(-_FARTHEST, _FARTHEST)
        own = rng.standard_normal((len(u), 2))
        return np.column_stack([u @ self.frame, np.zeros(len(u)) if listed is None else listed, own])


def draw_disguise(system: System, inputs: int, rng: np.random.Generator) -> Disguise:
    groups = np.array_split(np.arange(inputs), min(inputs, int(rng.integers(1, 5))))
    kinds = ["normal"] if rng.random() < 0.3 else ["normal", "lognormal", "gumbel", "weibull", "uniform"]
    marginals = {f"x{k}": _marginal(str(rng.choice(kinds)), len(group), rng) for k, group in enumerate(groups)}
    for term in system.terms:
        if term.column == LISTED:
            marginals["kind"] = _discrete(np.array(term.jumps), rng)
    return Disguise(
        {name: section for name, (section, _) in marginals.items()},
        {name: to_normal for name, (_, to_normal) in marginals.items()},
        _rotation(inputs, rng)[:, : system.columns + LISTED],
        _warp(rng),
    )


def _rotation(inputs: int, rng: np.random.Generator) -> Array:
    """Dense, or sparse: after k rounds of turning pairs of axes, each z has at most 2^k inputs."""
    if rng.random() < 0.4:
        return np.linalg.qr(rng.standard_normal((inputs, inputs)))[0]
    frame = rng.permutation(np.diag(rng.choice([-1.0, 1.0], inputs)))
    for _ in range(rng.integers(4)):
        for pair in rng.permutation(inputs)[: inputs // 2 * 2].reshape(-1, 2):
            frame[pair] = np.linalg.qr(rng.standard_normal((2, 2)))[0] @ frame[pair]
    return frame


def _marginal(kind: str, size: int, rng: np.random.Generator) -> tuple[Spec, Transform]:
    centre, cov = log_uniform(rng, 1e-3, 1e6), rng.uniform(0.05, 0.35)
    spread = cov * centre
    choices: dict[str, tuple[Spec, Transform]] = {
        "normal": ({"mean": centre, "std": spread}, lambda x: (x - centre) / spread),
        "lognormal": ({"log_mean": float(np.log(centre)), "log_std": cov}, lambda x: np.log(x / centre) / cov),
        "gumbel": ({"location": centre, "scale": spread}, lambda x: ndtri_exp(-np.exp((centre - x) / spread))),
        "weibull": ({"shape": 1 / cov, "scale": centre}, lambda x: -ndtri_exp(-((x / centre) ** (1 / cov)))),
        "uniform": (
            {"lower": centre, "upper": centre + spread},
            lambda x: ndtri(np.clip((x - centre) / spread, 0, 1)),
        ),
    }
    parameters, to_normal = choices[kind]
    return {"distribution": kind, **parameters, "size": size}, to_normal


def _discrete(jumps: Array, rng: np.random.Generator) -> tuple[Spec, Transform]:
    """The values 1, 2, … stand for the stretches between the jumps, in a random order."""
    edges, order = np.r_[-np.inf, jumps, np.inf], rng.permutation(len(jumps) + 1)
    masses = cell_masses(edges)
    within = ndtri(ndtr(edges[:-1]) + masses / 2)[order]
    section = {"values": list(range(1, len(order) + 1)), "probabilities": masses[order].tolist()}
    return {"distribution": "discrete", **section}, lambda values: within[np.rint(values).astype(int) - 1]


def _warp(rng: np.random.Generator) -> Transform:
    """Rising, and zero at zero."""
    unit, bend = log_uniform(rng, 1e-3, 1e6), rng.uniform(-0.2, 0.2)
    warps: list[Transform] = [
        lambda g: g,
        lambda g: np.expm1(np.minimum(bend * g, 100)) / bend,
        lambda g: g + abs(bend) * g**3,
        lambda g: np.arcsinh(g / 2),
    ]
    warp = warps[rng.choice(len(warps), p=[0.4, 0.3, 0.15, 0.15])]
    return lambda g: unit * warp(g)
