"""What a problem has, before anything is sized. This is quick, so a plan can name its problems by it."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

INPUTS, PFS = (2, 200), (1e-9, 0.3)
FEATURES = {  # the chance of having it, and the fewest and the most z that it takes
    "curved": (0.45, 1, 30),
    "skewed": (0.3, 1, 4),
    "kinks": (0.2, 3, 30),
    "many": (0.15, 4, 60),
    "plane": (0.15, 1, 1),
    "step": (0.12, 1, 1),
    "cliff": (0.07, 1, 1),
    "corner": (0.1, 2, 5),
    "island": (0.1, 2, 3),
    "diverges": (0.07, 1, 1),
    "listed": (0.12, 0, 0),
    "noise": (0.1, 0, 0),
    "crashes": (0.08, 0, 0),
}


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))


@dataclass(frozen=True)
class Features:
    inputs: int
    """The continuous ones."""
    pf: float
    """What the composition aims at. Modes that overlap make the true one a little less."""
    columns: dict[str, list[int]]
    """Of z, for each feature that the problem has."""
    sloped: bool
    """Whether g slopes towards its corner and its island."""

    @property
    def has_responses(self) -> bool:
        shown = {"kinks", "many", "plane"} | ({"corner", "island"} if self.sloped else set())
        return not shown.isdisjoint(self.columns)


def draw_features(rng: np.random.Generator) -> Features:
    names = [name for name, (chance, _, _) in FEATURES.items() if rng.random() < chance]
    if "diverges" in names and "crashes" in names:  # one `on_error` may not suit both
        names.remove("crashes")
    needed = 1 + sum(FEATURES[name][1] for name in names)
    inputs = max(round(log_uniform(rng, *INPUTS)) - ("listed" in names), needed)
    spare, taken, columns = inputs - needed, 1, {}
    for name in names:
        _, fewest, most = FEATURES[name]
        more = int(rng.integers(min(most - fewest, spare), endpoint=True))
        columns[name] = list(range(taken, taken + fewest + more))
        spare, taken = spare - more, taken + fewest + more
    return Features(inputs, float(ndtr(rng.uniform(*ndtri(PFS)))), columns, bool(rng.random() < 0.5))
