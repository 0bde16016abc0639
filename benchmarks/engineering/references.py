"""Reference answers for the specs in this folder, with NumPy and SciPy alone.

`python references.py` prints them and writes references.json. With `--check`, each sampled answer is repeated by
plain or widened sampling about the origin, which assumes nothing about where failure lies.
"""

import json
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import models
import numpy as np
from models import Array
from scipy import optimize, special, stats

Modes = Callable[[Array], Array]  # standard normals (n, d) to the margins (n, m) of a series system
RNG = np.random.default_rng(7)
MIXTURE = "importance sampling from a mixture with a centre on each mode (references.py)"


def normal(u: Array, mean: float, cov: float) -> Array:
    return mean * (1 + cov * u)


def lognormal(u: Array, mean: float, cov: float) -> Array:
    s = np.sqrt(np.log1p(cov**2))
    return mean * np.exp(s * u - s**2 / 2)


def gumbel(u: Array, mean: float, cov: float) -> Array:
    scale = mean * cov * np.sqrt(6) / np.pi
    return mean - scale * (np.euler_gamma + np.log(-special.log_ndtr(u)))


def correlate(u: Array, matrix: list[list[float]]) -> Array:
    return u @ np.linalg.cholesky(matrix).T


def concrete_beam(u: Array) -> Array:
    z = correlate(u[:, 1:3], [[1, 0.5], [0.5, 1]])
    f_c, f_y, f_yw = lognormal(u[:, 0], 33, 0.17), lognormal(z[:, 0], 550, 0.06), lognormal(z[:, 1], 550, 0.06)
    r = models.concrete_beam(f_c, f_y, f_yw, normal(u[:, 3], 540, 0.02), normal(u[:, 4], 300, 0.015), 2945, 0.56)
    load = lognormal(u[:, 5], 1, 0.07) * (normal(u[:, 6], 30, 0.08) + gumbel(u[:, 7], 18, 0.3))
    bending = lognormal(u[:, 8], 1.05, 0.07) * r["m_r"] / (load * 7**2 / 8)
    shear = lognormal(u[:, 9], 1.15, 0.15) * r["v_r"] / (load * 3.5)
    return np.stack([bending, shear], axis=1) - 1


def retaining_wall(u: Array, blocked: float) -> Array:
    z = correlate(u[:, :3], [[1, 0.5, 0.3], [0.5, 1, 0], [0.3, 0, 1]])
    fill, gamma, base = lognormal(z[:, 0], 33, 0.08), normal(z[:, 1], 19, 0.05), lognormal(z[:, 2], 33, 0.07)
    water = 1 + 2.5 * stats.norm.cdf(u[:, 4])
    r = models.retaining_wall(fill, gamma, base, gumbel(u[:, 3], 10, 0.35), np.full(len(u), blocked), water, 3.9)
    return np.stack(list(r.values()), axis=1) - 1


def pile_group(u: Array) -> Array:
    r = models.pile_group(
        normal(u[:, 0], 6000, 0.07), gumbel(u[:, 1], 1800, 0.25), 900 * u[:, 2], gumbel(u[:, 3], 2500, 0.35),
        lognormal(u[:, 4], 1, 0.12), lognormal(u[:, 5:17], 2200, 0.13), lognormal(u[:, 17:29], 1, 0.15),
    )  # fmt: skip
    return r["capacity"] / np.maximum(r["force"], 1) - 1


def inspected_weld(u: Array) -> Array:
    r = models.inspected_weld(
        lognormal(u[:, 0], 0.15, 0.6), -29.6 + 0.5 * u[:, 1], lognormal(u[:, 2], 21, 0.17),
        lognormal(u[:, 3], 1.12, 0.08), lognormal(u[:, 4], 1.5, 0.7), lognormal(u[:, 5], 0.15, 0.6),
    )  # fmt: skip
    return 1 - r["used"][:, None]


def pipeline(u: Array) -> Array:
    wall, length = normal(u[:, 1], 11, 0.03), lognormal(u[:, 41:59], 130, 0.45)
    r = models.pipeline(
        lognormal(u[:, 0], 460, 0.05), wall, lognormal(u[:, 2], 1, 0.15), lognormal(u[:, 5:23], 1.5, 0.25),
        lognormal(u[:, 23:41], 0.07, 0.3), length, 15,
    )  # fmt: skip
    demand = gumbel(u[:, 3], 8.2, 0.04) / (lognormal(u[:, 4], 1.1, 0.07) * lognormal(u[:, 59], 1, 0.02))
    burst = r["burst"] / demand[:, None] - 1
    long = np.log(length**2 / (610 * wall[:, None]) / 20) / 10
    # Either side of the jump is a mode of its own. The union is that of the spec.
    return np.hstack([np.maximum(burst, -long), np.maximum(burst, long), 0.8 - r["loss"]])


def pipeline_given(u: Array) -> Array:
    """Probability that any defect fails given the six shared inputs, by quadrature on either side of the jump."""
    t, soil = normal(u[:, 1:2], 11, 0.03), lognormal(u[:, 2:3], 1, 0.15)
    demand = gumbel(u[:, 3:4], 8.2, 0.04) / (lognormal(u[:, 4:5], 1.1, 0.07) * lognormal(u[:, 5:6], 1, 0.02))
    k = np.minimum(demand * 610 / (2.2 * t * lognormal(u[:, :1], 460, 0.05)), 1)
    s_l, s_d = np.sqrt(np.log1p([0.45**2, 0.25**2]))
    jump = np.log(np.sqrt(20 * 610 * t) / 130) / s_l + s_l / 2
    x, w = special.roots_legendre(24)
    v = -5 + (jump + 5) * (x + 1) / 2
    folias = np.sqrt(1 + 0.8 * lognormal(v, 130, 0.45) ** 2 / (610 * t))
    critical = np.minimum(np.hstack([1.5 * (1 - k) / (1 - k / folias), 1 - k]), 0.8)
    weight = np.hstack([stats.norm.pdf(v) * w * (jump + 5) / 2, stats.norm.sf(jump)])
    x, w = special.roots_hermitenorm(40)
    room = np.maximum((critical * t)[..., None] - 15 * soil[..., None] * lognormal(x, 0.07, 0.3), 1e-9)
    one = (special.ndtr(-np.log(room / 1.5) / s_d - s_d / 2) @ (w / w.sum()) * weight).sum(axis=1)
    return -np.expm1(18 * np.log1p(-np.minimum(one, 1 - 1e-12)))


def pipeline_conditional() -> dict[str, float | str]:
    mean, terms = np.zeros(6), []
    for step in range(35):
        z = RNG.standard_normal((2000, 6))
        u = mean + 1.2 * z
        term = pipeline_given(u) * 1.2**6 * np.exp((z**2 - u**2).sum(axis=1) / 2)
        if step < 5:
            mean = term @ u / term.sum()
        else:
            terms.append(term)
    pf, cov = np.mean(terms), np.std(terms) / np.mean(terms) / np.sqrt(np.size(terms))
    source = "quadrature over each defect, importance sampling of the shared inputs (references.py)"
    return {"pf": float(f"{pf:.4e}"), "cov": round(float(cov), 4), "source": source}


def mooring_tension(u_h: Array, u_t: Array) -> Array:
    h_s = stats.weibull_min(2.2, loc=5, scale=3.2).isf(stats.norm.sf(u_h))
    return models.mooring(h_s, np.exp(1.75 + 0.33 * np.log(h_s) + 0.08 * u_t))["tension"]


def mooring(u: Array) -> Array:
    return (lognormal(u[:, 2], 5900, 0.08) / mooring_tension(u[:, 0], u[:, 1]) - 1)[:, None]


def mooring_exact() -> float:
    grid = np.linspace(-8, 8, 801)
    weight = stats.norm.pdf(grid) * (grid[1] - grid[0])
    s = np.sqrt(np.log1p(0.08**2))
    fails = stats.lognorm(s, scale=5900 * np.exp(-(s**2) / 2)).cdf(mooring_tension(grid[:, None], grid))
    return float(weight @ fails @ weight)


def steel_in_fire(u: Array, fire: float) -> Array:
    r = models.steel_in_fire(
        fire * gumbel(u[:, 0], 420, 0.3), lognormal(u[:, 1], 0.06, 0.25), normal(u[:, 2], 20, 0.08),
        lognormal(u[:, 3], 0.12, 0.15),
    )  # fmt: skip
    resistance = lognormal(u[:, 4], 1, 0.06) * r["k_y"] * lognormal(u[:, 5], 390, 0.07) * 1.1
    return (resistance / (8 * (normal(u[:, 6], 14, 0.08) + gumbel(u[:, 7], 6, 0.4))) - 1)[:, None]


def storey_drift(u: Array) -> Array:
    r = models.storey_drift(
        lognormal(u[:, 0], 0.2, 0.6), normal(u[:, 1], 220, 0.08), lognormal(u[:, 2:7], 1, 0.15),
        lognormal(u[:, 7:12], 1, 0.12),
    )  # fmt: skip
    return np.nan_to_num(1 - r["drift"] / 0.02, nan=-1)


def timber_floor(u: Array, check: int) -> Array:
    z = correlate(u[:, :4], [[1, 0.8, 0.6, 0.4], [0.8, 1, 0.6, 0.4], [0.6, 0.6, 1, 0.6], [0.4, 0.4, 0.6, 1]])
    r = models.timber_floor(
        lognormal(z[:, 1], 11000, 0.13), normal(z[:, 2], 420, 0.1), normal(u[:, 4], 0.6, 0.1),
        gumbel(u[:, 5], 1.2, 0.35), normal(u[:, 6], 220, 0.01),
    )  # fmt: skip
    k_mod = 0.8 * lognormal(u[:, 7], 1, 0.1)
    ratios = [
        k_mod * lognormal(z[:, 0], 37, 0.25) / r["bending"],
        0.65 * k_mod * lognormal(z[:, 3], 5, 0.2) / r["shear"],
        22 / r["sag"],
        r["frequency"] / 8.8,
    ]
    return ratios[check][:, None] - 1


def bolted_joint(u: Array, check: int) -> Array:
    z = correlate(u[:, :2], [[1, 0.6], [0.6, 1]])
    shear = gumbel(z[:, 0], 150, 0.2)
    r = models.bolted_joint(
        shear, gumbel(z[:, 1], 250, 0.22), normal(u[:, 2:8], 160, 0.12), lognormal(u[:, 8], 0.45, 0.15),
        lognormal(u[:, 9:15], 900, 0.05), normal(u[:, 15], 35, 0.06),
    )  # fmt: skip
    if check == 1:
        return 1 - r["use"]
    resistance = r["friction"] if check == 0 else r["area"] * lognormal(u[:, 16], 450, 0.06) / 1e3
    return (resistance / shear - 1)[:, None]


def pier_scour(u: Array, debris: float, founding: float) -> Array:
    flow = np.maximum(gumbel(u[:, 0], 350, 0.35), 1e-9)  # the spec cuts off 3e-10 of the flows, all safe
    r = models.pier_scour(
        flow, lognormal(u[:, 1], 0.033, 0.15), lognormal(u[:, 2], 0.001, 0.2),
        3 + 5 * u[:, 3], debris * lognormal(u[:, 4], 1.5, 0.4),
    )  # fmt: skip
    margin = (1 - lognormal(u[:, 5], 0.7, 0.2) * r["scour"] / founding)[:, None]
    side = (3 + 5 * u[:, 3:4]) / 100  # the flow may be skewed either way
    return np.hstack([np.maximum(margin, side), np.maximum(margin, -side)])


def centre(g: Modes, dim: int, mode: int) -> tuple[Array, float]:
    """Mean of one mode's failures and its rough probability, by cross-entropy steps."""
    mean, reached, pf = np.zeros(dim), 0, 0.0
    for _ in range(14):
        u = mean + RNG.standard_normal((2500, dim))
        margin = g(u)[:, mode]
        level = max(np.quantile(margin, 0.1), 0)
        weight = np.exp(mean @ mean / 2 - u @ mean) * (margin <= level)
        mean, pf = weight @ u / weight.sum(), weight.mean() * (level == 0)
        if dim > 20:
            mean[np.abs(mean) < 0.25] = 0  # noise in many idle inputs would spoil the weights
        reached += level == 0
        if reached == 2 or mean @ mean > 81:
            break
    return mean, pf


def mixture(g: Modes, dim: int, samples: int = 400_000) -> tuple[float, float]:
    """pf and its standard error. A third of the points come from wider copies of the centres."""
    found = [centre(g, dim, mode) for mode in range(g(np.zeros((1, dim))).shape[1])]
    means, share = np.array([m for m, _ in found] * 2), np.sqrt([p + 1e-300 for _, p in found])
    share = np.concatenate([2 * share, share]) / (3 * share.sum())
    spread = np.repeat([1, 1 + 1.2 / np.sqrt(dim)], len(found))
    terms = []
    for _ in range(samples // 20_000):
        pick = RNG.choice(len(share), 20_000, p=share)
        u = means[pick] + spread[pick, None] * RNG.standard_normal((20_000, dim))
        square = (u**2).sum(axis=1)[:, None]
        distance = square - 2 * u @ means.T + (means**2).sum(axis=1)
        ratio = np.exp(square / 2 - distance / (2 * spread**2) - dim * np.log(spread)) @ share
        terms.append((g(u).min(axis=1) <= 0) / ratio)
    return float(np.mean(terms)), float(np.std(terms) / np.sqrt(np.size(terms)))


def widened(g: Modes, dim: int, pf: float) -> tuple[float, float]:
    """pf and its standard error from 1,000,000 points about the origin."""
    spread = np.sqrt(1 + stats.norm.isf(max(pf, 1e-12)) ** 2 / dim) if pf < 3e-3 else 1
    terms = []
    for _ in range(50):
        u = spread * RNG.standard_normal((20_000, dim))
        weight = spread**dim * np.exp((u**2).sum(axis=1) * (spread**-2 - 1) / 2)
        terms.append((g(u).min(axis=1) <= 0) * weight)
    return float(np.mean(terms)), float(np.std(terms) / 1000)


def sampled(dim: int, *strata: tuple[float, Modes], samples: int = 400_000) -> dict[str, float | str]:
    """The total over the states of a discrete input, each given with its probability."""
    chance = np.array([p for p, _ in strata])
    parts = np.array([mixture(g, dim, samples) for _, g in strata])
    pf, error = chance @ parts[:, 0], np.linalg.norm(chance * parts[:, 1])
    if "--check" in sys.argv:
        again = np.array([widened(g, dim, p) for (_, g), p in zip(strata, parts[:, 0], strict=True)])
        ratio, scatter = chance @ again[:, 0] / pf, np.linalg.norm(chance * again[:, 1]) / pf
        print(f"{pf:.3e} from {chance * parts[:, 0]}: the check gives {ratio:.3f} +- {scatter:.3f} times that")
    return {"pf": float(f"{pf:.4e}"), "cov": round(float(error / pf), 4), "source": MIXTURE}


def footing_betas(design: Array) -> Array:
    """Bearing and settlement indices, by Gauss-Hermite quadrature with one lognormal input in closed form."""
    u, w = special.roots_hermitenorm(70)
    w = w / w.sum()
    load = (normal(u, 900, 0.08)[:, None] + gumbel(u, 400, 0.3)).ravel()
    w_load = np.outer(w, w).ravel() * (load > 0)
    load = np.maximum(load, 1)
    phi = np.minimum(lognormal(u, 34, 0.07), 70)
    r = models.pad_footing(phi, np.ones(1), *design)

    def below(x: Array, mean: float, cov: float) -> Array:
        s = np.sqrt(np.log1p(cov**2))
        return special.ndtr(np.log(x / mean) / s + s / 2)

    bearing = w @ below(load / r["capacity"][:, None], 1, 0.15) @ w_load
    settlement = below(load * r["compliance"] / 25, 30, 0.3) @ w_load
    return stats.norm.isf([bearing, settlement])


def footing_optimum() -> dict[str, object]:
    def cost(x: Array) -> float:
        return x[0] ** 2 * (150 + 60 * x[1]) + 120 * x[1] ** 2

    bounds = [(1.2, 4), (0.5, 2.5)]
    limits = {"type": "ineq", "fun": lambda x: footing_betas(x) - [3.8, 1.5]}
    runs = [
        optimize.minimize(lambda x: cost(x) / 1e3, start, bounds=bounds, constraints=limits, tol=1e-9)
        for start in ([3, 1.5], [2, 2.4], [3.8, 0.6])
    ]
    best = min((run for run in runs if run.success), key=lambda run: run.fun).x
    return {
        "design": {"width": round(best[0], 5), "depth": round(best[1], 5)},
        "objective": round(cost(best), 3),
        "beta": dict(zip(["bearing", "settlement"], footing_betas(best).round(4).tolist(), strict=True)),
        "source": "SLSQP from three starts on Gauss-Hermite quadrature (references.py)",
    }


def main() -> None:
    timber, bolts = ["bending", "shear", "sag", "vibration"], ["slip", "bolts", "bearing"]
    wall, fire = partial(partial, retaining_wall), partial(partial, steel_in_fire)
    references = {
        "concrete_beam": sampled(10, (1, concrete_beam)),
        "retaining_wall": sampled(5, (0.98, wall(blocked=0)), (0.02, wall(blocked=1))),
        "pile_group": sampled(29, (1, pile_group), samples=800_000),
        "inspected_weld": sampled(6, (1, inspected_weld)),
        "pipeline": pipeline_conditional(),
        "mooring": {"pf": float(f"{mooring_exact():.4e}"), "cov": 0, "source": "quadrature (references.py)"},
        "steel_in_fire": sampled(8, (0.998, fire(fire=0)), (0.002, fire(fire=1))),
        "storey_drift": sampled(12, (1, storey_drift)),
        "timber_floor": {name: sampled(8, (1, partial(timber_floor, check=i))) for i, name in enumerate(timber)},
        "bolted_joint": {name: sampled(17, (1, partial(bolted_joint, check=i))) for i, name in enumerate(bolts)},
        "pier_scour": {
            str(level): sampled(
                6, *[(p, partial(pier_scour, debris=d, founding=level)) for d, p in enumerate([0.9, 0.1])]
            )
            for level in [4.5, 5, 6, 7, 8, 9, 10, 11]
        },
        "pad_footing": footing_optimum(),
    }
    if "--check" in sys.argv:
        print("mooring:", mooring_exact(), "by quadrature, and", mixture(mooring, 3), "by sampling")
        print("pipeline:", references["pipeline"], "and", mixture(pipeline, 60), "by sampling all 60 inputs")
        return
    text = json.dumps(references, indent=2)
    Path(__file__).with_name("references.json").write_text(text + "\n")
    print(text)


if __name__ == "__main__":
    main()
