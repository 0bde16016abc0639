"""Vectorised models of twelve engineering problems. They follow design codes loosely: do not design with them."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Responses = dict[str, Array]


def _bearing_factors(phi: Array) -> tuple[Array, Array]:
    """N_q and N_gamma for a friction angle in radians."""
    n_q = np.exp(np.pi * np.tan(phi)) * np.tan(np.pi / 4 + phi / 2) ** 2
    return n_q, 2 * (n_q - 1) * np.tan(phi)


def concrete_beam(f_c: Array, f_y: Array, f_yw: Array, d: Array, b: Array, a_s: float, a_sw: float) -> Responses:
    """Bending (kNm) and shear (kN) resistance. Strengths in MPa, sizes in mm, a_s in mm^2, a_sw in mm^2/mm."""
    x_yield = a_s * f_y / (0.8 * b * f_c)
    k = 700 * a_s / (0.8 * b * f_c)
    x_elastic = (np.sqrt(k**2 + 4 * k * d) - k) / 2
    x = np.where(x_yield / d <= 700 / (700 + f_y), x_yield, x_elastic)  # does the steel yield?
    struts = 0.6 * (1 - f_c / 250) * f_c
    cot = np.sqrt(np.clip(b * struts / (a_sw * f_yw) - 1, 1, 6.25))
    shear = 0.9 * d * np.minimum(a_sw * f_yw * cot, b * struts / (cot + 1 / cot))
    return {"m_r": 0.8 * b * f_c * x * (d - 0.4 * x) / 1e6, "v_r": shear / 1e3}


def retaining_wall(
    phi_fill: Array, gamma: Array, phi_base: Array, surcharge: Array, blocked: Array, water: Array, width: float
) -> Responses:
    """Safety factors of a 5 m cantilever wall. Units: degrees, kN/m^3 (gamma), kPa (surcharge), m."""
    height, heel = 5.0, width - 1.2
    k_a = np.tan(np.radians(45 - phi_fill / 2)) ** 2
    head = blocked * water
    soil, traffic, pore = k_a * gamma * height**2 / 2, k_a * surcharge * height, (1 - k_a) * 9.81 * head**2 / 2
    thrust = soil + traffic + pore
    tipping = soil * height / 3 + traffic * height / 2 + pore * head / 3 + 9.81 * head * width**2 / 3
    stem, slab, fill = 25 * 0.4 * 4.5, 25 * 0.5 * width, gamma * 4.5 * heel
    weight = stem + slab + fill - 9.81 * head * width / 2
    holding = stem * 1.0 + slab * width / 2 + fill * (width - heel / 2)
    effective = np.clip(2 * (holding - tipping) / weight, 0, width)
    n_q, n_g = _bearing_factors(np.radians(phi_base))
    slope = np.maximum(1 - thrust / weight, 0)
    pressure = 18 * 1.0 * n_q * slope**2 + 0.5 * 18 * effective * n_g * slope**3
    return {
        "sliding": weight * np.tan(np.radians(phi_base)) / thrust,
        "overturning": holding / tipping,
        "bearing": pressure * effective / weight,
    }


def pile_group(
    dead: Array, live: Array, m_x: Array, m_y: Array, site: Array, shaft: Array, stiffness: Array
) -> Responses:
    """Axial force and capacity (kN) of 4 by 3 piles at 1.8 m under a rigid cap. Loads in kN and kNm."""
    x, y = np.meshgrid(1.8 * (np.arange(4) - 1.5), 1.8 * (np.arange(3) - 1.0))
    shape = np.stack([np.ones(12), x.ravel(), y.ravel()], axis=1)
    matrix = np.einsum("np,pi,pj->nij", stiffness, shape, shape, optimize=True)
    motion = np.linalg.solve(matrix, np.stack([dead + live, m_y, m_x], axis=1)[..., None])[..., 0]
    return {"force": stiffness * (motion @ shape.T), "capacity": site[:, None] * shaft}


def inspected_weld(a_0: Array, ln_c: Array, stress: Array, y: Array, a_detect: Array, a_new: Array) -> Responses:
    """Share of the crack-growth life used in 30 years. Cracks in mm, stress range in MPa, Paris exponent 3.

    A crack deeper than a_detect at year 15 is repaired, and starts again from a_new. The wall is 25 mm thick.
    """
    growth = 0.5 * np.exp(ln_c) * (y * stress * np.sqrt(np.pi)) ** 3 * 15 * 2e6  # fall of a^-0.5 in 15 years
    first, second = growth / (a_0**-0.5 - 0.2), growth / (a_new**-0.5 - 0.2)
    found = a_0**-0.5 - growth < a_detect**-0.5
    return {"used": np.where(found, np.maximum(first, second), 2 * first)}


def pipeline(
    f_y: Array, wall: Array, soil: Array, depth: Array, rate: Array, length: Array, age: float
) -> Responses:
    """Burst pressure (MPa) and relative depth of each defect in a 610 mm pipe. Sizes in mm, rate in mm a year.

    As in the original B31G, a long defect counts as rectangular, so the pressure jumps at z = 20.
    """
    t = wall[:, None]
    loss = (depth + soil[:, None] * rate * age) / t
    z = length**2 / (610 * t)
    r = np.minimum(loss, 1)
    left = np.where(z <= 20, (1 - 2 * r / 3) / (1 - 2 * r / 3 / np.sqrt(1 + 0.8 * z)), 1 - r)
    return {"burst": 2 * t / 610 * 1.1 * f_y[:, None] * left, "loss": loss}


def mooring(h_s: Array, t_p: Array) -> Responses:
    """Peak line tension (kN) in a storm of wave height h_s (m) and period t_p (s), with a resonance at 17 s."""
    ratio = 17 / t_p
    gain = 1 / np.sqrt((1 - ratio**2) ** 2 + (0.4 * ratio) ** 2)
    offset = 0.09 * h_s**2 + 0.35 * h_s * gain
    return {"tension": 1500 + 75 * offset + 1.1 * offset**2}


def steel_in_fire(fire_load: Array, opening: Array, board: Array, conductivity: Array) -> Responses:
    """Share of f_y left in a boarded beam. Fire load in MJ/m^2, board in mm, conductivity in W/mK."""
    minutes = 0.07 * fire_load * (0.04 / opening) ** 0.5
    heat = 20 + 0.8 * 40 * minutes / 60 * (conductivity / (board / 1e3) * 150 / 40) ** 0.77 * 2.2
    table = [20, 400, 500, 600, 700, 800, 900, 1200], [1, 1, 0.78, 0.47, 0.23, 0.11, 0.06, 0]
    return {"k_y": np.interp(heat, *table)}


def storey_drift(s_a: Array, mass: Array, stiffness: Array, strength: Array) -> Responses:
    """Drift ratios of five 3.3 m storeys. s_a in g, mass in t, the rest as factors. NaN if one is unstable."""
    level = np.arange(1, 6)
    share = np.cumsum(level[::-1])[::-1] / level.sum()
    k = stiffness * 1.6e5 * np.sqrt(share)
    shear = 0.85 * 5 * 9.81 * (mass * s_a)[:, None] * share
    ratio = np.maximum(shear / (strength * 3200 * share), 1)
    amplify = 1 + (ratio - 1) / 8
    stability = 9.81 * mass[:, None] * level[::-1] / (k * 3.3) * ratio**2 * 2.5
    drift = shear / k / 3.3 * amplify / np.maximum(1 - stability, 1e-9)
    return {"drift": np.where(stability < 0.4, drift, np.nan)}


def timber_floor(e: Array, density: Array, finishes: Array, live: Array, depth: Array) -> Responses:
    """Stresses (MPa), sag (mm) and frequency (Hz) of 63 mm joists at 0.5 m over 4.4 m. e in MPa, loads in kPa."""
    span, width = 4400.0, 63.0
    dead = 0.5 * finishes + density * 9.81e-9 * width * depth
    load, inertia = dead + 0.5 * live, width * depth**3 / 12
    return {
        "bending": load * span**2 / 8 / (width * depth**2 / 6),
        "shear": 1.5 * load * span / 2 / (0.67 * width * depth),
        "sag": 5 * (1.6 * dead + 1.18 * 0.5 * live) * span**4 / (384 * e * inertia),
        "frequency": np.pi / (2 * 4.4**2) * np.sqrt(e * inertia * 1e-6 / (dead * 1e3 / 9.81)),
    }


def bolted_joint(shear: Array, pull: Array, preload: Array, mu: Array, f_ub: Array, edge: Array) -> Responses:
    """Six M20 bolts in an end plate: slip resistance (kN), each bolt's utilisation, bearing area (mm^2)."""
    tension = pull[:, None] * np.array([0.24, 0.24, 0.16, 0.16, 0.10, 0.10])
    prying = np.where(tension > 0.8 * preload, 1.2, 1.0)  # once the plates part
    strength = 245 * f_ub / 1e3
    in_tension = prying * tension / strength
    return {
        "friction": mu * np.maximum(preload - 0.8 * tension, 0).sum(axis=1),
        "use": np.maximum(shear[:, None] / 6 / (0.6 * strength) + in_tension / 1.4, in_tension),
        "area": 6 * 2.5 * np.minimum(edge / 66, 1) * 20 * 8,
    }


def pier_scour(flow: Array, manning: Array, slope: Array, skew: Array, debris: Array) -> Responses:
    """Local scour (m) at a 1.5 m by 6 m pier in a 60 m channel. Flow in m^3/s, skew in degrees, debris in m."""
    depth = (flow * manning / (60 * np.sqrt(slope))) ** 0.6
    froude = flow / (60 * depth) / np.sqrt(9.81 * depth)
    angle = np.radians(np.abs(skew))
    width = 1.5 + debris
    attack = (np.cos(angle) + 6 / width * np.sin(angle)) ** 0.65
    return {"scour": 2.2 * attack * width**0.65 * depth**0.35 * froude**0.43}


def pad_footing(phi: Array, modulus: Array, width: float, depth: float) -> Responses:
    """Capacity (kN) and settlement per load (mm/kN) of a square pad on sand. phi in degrees, modulus in MPa, m."""
    angle = np.radians(phi)
    n_q, n_g = _bearing_factors(angle)
    pressure = 18 * depth * n_q * (1 + np.sin(angle)) + 0.5 * 18 * width * n_g * 0.7
    return {"capacity": pressure * width**2, "compliance": 0.8 / (modulus * width) / (1 + 0.3 * depth / width)}
