"""How often the intervals of `component_pfs` hold, on systems whose components' probabilities are known.

    python benchmarks/component_intervals.py [--method auto] [--black-box] [--first 0] [--seeds 20] [PROBLEM ...]

In each system the components are independent once a few common inputs are given, so the truth is by quadrature.
"""

import argparse
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import log_ndtr, ndtr
from threadpoolctl import threadpool_limits

import kslib
from kslib.arrays import Array

Z = np.linspace(-9, 9, 721)
MASSES = np.exp(-(Z**2) / 2) / np.exp(-(Z**2) / 2).sum()


@dataclass
class System:
    inputs: dict[str, Any]
    function: Callable[..., Any]
    layout: Any
    own: dict[str, float]
    shares: dict[str, float]


def normals(size: int) -> dict[str, Any]:
    return {"u": {"distribution": "normal", "mean": 0, "std": 1, "size": size}}


def in_series(size: int, function: Callable[..., Any], given_z: dict[str, Array]) -> System:
    """From each component's pf, given the common input."""
    own = {name: float(MASSES @ pfs) for name, pfs in given_z.items()}
    pf = float(MASSES @ (1 - np.prod([1 - pfs for pfs in given_z.values()], axis=0)))
    return System(normals(size), function, "series", own, {name: p / pf for name, p in own.items()})


def beam() -> System:
    """Three checks, each in its own unit, whose pfs lie decades apart."""

    def demands(load: Array, thrust: Array, depth: Array) -> tuple[Array, Array, Array]:
        inertia = 0.1 * depth**3 / 12
        stress = load * 4.5 * depth / 2 / inertia + thrust / (0.1 * depth)
        return stress, 5 * load * 6**4 / (384 * 0.054 * inertia), thrust * 432 / (np.pi**2 * depth * 0.1**3)

    def checks(f_y: Array, modulus: Array, load: Array, thrust: Array, depth: Array) -> dict[str, Array]:
        stress, sag, buckling = demands(load, thrust, depth)
        return {
            "stress": f_y - stress,
            "sag": 0.054 * (1 - sag / modulus),
            "buckling": thrust * (modulus / buckling - 1),
        }

    def below(demand: Array, mean: float, cov: float) -> Array:
        variance = math.log1p(cov**2)
        return ndtr((np.log(demand / mean) + variance / 2) / math.sqrt(variance))

    z, masses = Z[::6], MASSES[::6] / MASSES[::6].sum()
    gumbel = 1 - 0.2 * math.sqrt(6) / math.pi * (np.euler_gamma + np.log(-log_ndtr(z)))
    stress, sag, buckling = demands(*np.meshgrid(2e4 * gumbel, 4e5 * gumbel, 0.2 + 0.003 * z))
    stress, sag, buckling = below(stress, 355e6, 0.07), below(sag, 210e9, 0.05), below(buckling, 210e9, 0.05)
    either = 1 - (1 - stress) * (1 - np.maximum(sag, buckling))
    pf, *pfs = (float(p @ masses @ masses @ masses) for p in (either, stress, sag, buckling))
    inputs = {
        "f_y": {"distribution": "lognormal", "mean": 355e6, "cov": 0.07},
        "modulus": {"distribution": "lognormal", "mean": 210e9, "cov": 0.05},
        "load": {"distribution": "gumbel", "mean": 2e4, "cov": 0.2},
        "thrust": {"distribution": "gumbel", "mean": 4e5, "cov": 0.2},
        "depth": {"distribution": "normal", "mean": 0.2, "std": 0.003},
    }
    own = dict(zip(("stress", "sag", "buckling"), pfs, strict=True))
    return System(inputs, checks, "series", own, {name: p / pf for name, p in own.items()})


def members() -> System:
    """24 lognormal resistances under one load."""
    medians = np.linspace(3.6, 5.2, 24)
    given_z = {f"g[{k}]": ndtr(np.log((1 + 0.25 * np.exp(0.6 * Z)) / m) / 0.1) for k, m in enumerate(medians)}
    return in_series(
        25, lambda u: 1 - (1 + 0.25 * np.exp(0.6 * u[:, :1])) / medians / np.exp(0.1 * u[:, 1:]), given_z
    )


def shaped(limits: dict[str, Callable[[Array], Array]]) -> System:
    """Each component fails where its own input passes a function of the common one."""

    def margins(u: Array) -> dict[str, Array]:
        return {name: limit(u[:, 0]) - u[:, 1 + k] for k, (name, limit) in enumerate(limits.items())}

    return in_series(1 + len(limits), margins, {name: ndtr(-limit(Z)) for name, limit in limits.items()})


def curved() -> System:
    return shaped(
        {
            "plane": lambda z: 3.8 - 0.5 * z,
            "two-sided": lambda z: 5 - 0.25 * z**2,
            "wavy": lambda z: 4.5 + 0.5 * np.sin(2 * z),
            "steep": lambda z: 6.5 - np.exp(-0.4 * z),
        }
    )


def kinked() -> System:
    """The lesser components bend or jump where the system's failures give no reason to look."""
    return shaped(
        {
            "plane": lambda z: 3.8 - 0.5 * z,
            "kink": lambda z: 5 - 1.5 * np.maximum(-z - 2, 0),
            "step": lambda z: 4.8 - 1.0 * (z < -1.5125),
            "vee": lambda z: 6 - 0.8 * np.abs(z),
        }
    )


def cut_sets() -> System:
    betas = dict(zip("abcde", (2.0, 2.3, 3.2, 3.7, 4.8), strict=True))
    own = {name: float(ndtr(-beta)) for name, beta in betas.items()}
    a, b, c, d, e = own.values()
    with_a = a * (b + c - b * c)
    pf = 1 - (1 - with_a) * (1 - d) * (1 - e)
    shares = {name: p / pf for name, p in zip(betas, (with_a, a * b, a * c, d, e), strict=True)}

    def margins(u: Array) -> dict[str, Array]:
        return {name: np.exp(0.3 * beta) - np.exp(0.3 * u[:, k]) for k, (name, beta) in enumerate(betas.items())}

    return System(normals(5), margins, [["a", "b"], ["a", "c"], ["d"], ["e"]], own, shares)


def ring() -> System:
    """10,000 tangents around the origin of two inputs."""
    angles = np.linspace(0, 2 * np.pi, 10_000, endpoint=False)
    betas, directions = 4.3 - 0.7 * np.cos(angles), np.array([np.cos(angles), np.sin(angles)])
    reaches = [1 / np.max(ray @ directions / betas) for ray in directions.T[::10]]
    pf = float(np.mean(np.exp(-np.square(reaches) / 2)))
    own = {f"g[{k}]": float(p) for k, p in enumerate(ndtr(-betas))}
    return System(normals(2), lambda u: betas - u @ directions, "series", own, {n: p / pf for n, p in own.items()})


SYSTEMS = {make.__name__: make for make in (beam, members, curved, kinked, cut_sets, ring)}


def measure(name: str, given: argparse.Namespace) -> str:
    system, pfs, shares, widths, far = SYSTEMS[name](), [], [], [], 0
    limit_state = {"python": system.function, "system": system.layout, "black_box": given.black_box}
    for seed in range(given.first, given.first + given.seeds):
        spec = {"name": name, "inputs": system.inputs, "limit_state": limit_state, "method": given.method}
        result = kslib.run(spec, seed=seed)
        for component, entry in (result.component_pfs or {}).items():
            (low, high), (least, most) = entry["interval"], entry["share_interval"]
            pfs.append(low <= system.own[component] <= high)
            shares.append(least <= system.shares[component] <= most)
            widths += [high / low] if entry["pf"] and low else []
            far += not low / 2 <= system.own[component] <= 2 * high
    figures = f"{np.mean(pfs):.1%} | {np.mean(shares):.1%} | {far} | {1 - len(widths) / len(pfs):.0%}"
    return f"| {name} | {len(pfs):,} | {figures} | {f'{np.median(widths):.2f}' if widths else ''} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("problems", nargs="*", default=list(SYSTEMS), help=", ".join(SYSTEMS))
    parser.add_argument("--method", default="auto")
    parser.add_argument("--black-box", action="store_true")
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--seeds", type=int, default=20)
    given = parser.parse_args()
    print("| system | intervals | pf held | share held | over 2× outside | only bounds | median high / low |")
    print("|---" * 7 + "|")
    with threadpool_limits(1):
        for name in given.problems:
            print(measure(name, given), flush=True)


if __name__ == "__main__":
    main()
