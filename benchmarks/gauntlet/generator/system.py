"""A series system in independent standard normals z: its responses, its g and its exact pf."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from ..problem import Array
from .modes import Mode, chance_of_any
from .terms import EDGES, Term, cell_masses, distribution_of_sum, middles

LISTED, NOISE, CRASH = -3, -2, -1
"""The last columns of z. One stands for a discrete input, and the model draws the other two by itself."""


@dataclass(frozen=True)
class System:
    """The main margin is `level` - z0 - the sum of the terms."""

    columns: int
    level: float
    terms: tuple[Term, ...] = ()
    modes: tuple[Mode, ...] = ()
    hidden: tuple[Term | Mode, ...] = ()
    """Those of the terms and modes that a run cannot be blamed for missing."""
    safe_crash_start: float = np.inf
    """Beyond this z a call crashes, and counts as safe. The modes' crashes count as failures."""

    def responses(self, z: Array) -> dict[str, Array]:
        margin = self.level - z[:, 0] - sum(term.effect(z[:, term.column]) for term in self.terms)
        slopes = []
        for mode in self.modes:
            faces = mode.faces(z)
            if mode.shows_as == "slope":
                slopes.append(faces)
            else:
                margin = np.minimum(
                    margin, np.where(faces.max(1) > 0, np.inf, -1 if mode.shows_as == "drop" else np.nan)
                )
        margin[z[:, CRASH] > self.safe_crash_start] = np.nan
        parts = [term.effect(z[:, [term.column]]) for term in self.terms if term.is_response]
        vectors = {
            "parts": parts,
            "members": [faces for faces in slopes if faces.shape[1] == 1],
            "faces": [faces for faces in slopes if faces.shape[1] > 1],  # of the one corner
        }
        reserve = margin + np.ravel(sum(parts))
        return {"reserve": reserve} | {name: np.hstack(each) for name, each in vectors.items() if each}

    def g(self, z: Array) -> Array:
        responses, none = self.responses(z), np.full((len(z), 1), np.inf)
        main = responses["reserve"] - (responses["parts"].sum(1) if "parts" in responses else 0)
        return np.min([main, responses.get("members", none).min(1), responses.get("faces", none).max(1)], axis=0)

    def formula(self) -> str:
        """g, as an expression of the responses."""
        names = self.responses(np.zeros((1, self.columns)))
        main = "reserve - sum(parts)" if "parts" in names else "reserve"
        others = ["min(members)"] * ("members" in names) + ["max(faces)"] * ("faces" in names)
        return f"min({', '.join([main, *others])})" if others else main

    @property
    def on_error(self) -> str:
        if any(mode.shows_as == "crash" for mode in self.modes):
            return "failure"
        return "stop" if self.safe_crash_start == np.inf else "safe"

    def fails(self, g: Array) -> NDArray[np.bool_]:
        return np.where(np.isnan(g), self.on_error == "failure", g <= 0)

    def without(self, part: Term | Mode) -> "System":
        terms = tuple(term for term in self.terms if term is not part)
        return replace(self, terms=terms, modes=tuple(mode for mode in self.modes if mode is not part))

    def pf(self) -> float:
        """Given the sum of the terms, the main margin fails above some z0, and only the other modes below it."""
        total = distribution_of_sum(self.terms)
        others_below = np.cumsum([0, *cell_masses(EDGES) * chance_of_any(self.modes, middles(EDGES))])
        others = total.masses @ np.interp(self.level - total.values, EDGES, others_below)
        return float((total.exceeds(self.level) + others) * ndtr(self.safe_crash_start))
