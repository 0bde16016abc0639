"""A fully stressed girder of 24 chords, under 12 panel loads."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def _margins(strength: Array, deck: Array, traffic: Array) -> Array:
    nodes = np.arange(1, 13) / 13
    influence = np.minimum.outer(nodes, nodes) * (1 - np.maximum.outer(nodes, nodes))
    stress = (deck[:, None] + traffic) @ (influence / influence.sum(0))
    return 1 - np.repeat(stress, 2, axis=1) / strength


def chords(strength: Array, deck: Array, traffic: Array) -> dict[str, Array]:
    return {f"chord{k}": g for k, g in enumerate(_margins(strength, deck, traffic).T)}


def worst_chord(strength: Array, deck: Array, traffic: Array) -> Array:
    """As a solver's largest utilisation gives it."""
    return _margins(strength, deck, traffic).min(1)
