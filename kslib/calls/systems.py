"""Several limit states as one: the system fails when all components of any cut set fail."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from kslib.arrays import Array, Mask
from kslib.errors import SpecError
from kslib.models.model import Outputs
from kslib.models.outputs import ELEMENTS, element_names
from kslib.spelling import did_you_mean


@dataclass(frozen=True)
class System:
    layout: Literal["series", "parallel"] | tuple[tuple[str, ...], ...]

    def __call__(self, components: Outputs) -> tuple[Array, Mask]:
        """From arrays (n,) or (n, m) to g (n,), and where each of the `component_names` is involved (n, k).

        g is the least, over the cut sets, of the largest g in each. A component is involved where it is in a
        cut set that has failed or, at a safe point, in the one nearest to failing.
        """
        margins = _margins(components)
        if self.layout == "series":
            g = margins.min(axis=1)
            return g, margins <= np.maximum(g, 0)[:, None]
        if self.layout == "parallel":
            g = margins.max(axis=1)
            return g, np.broadcast_to(~np.isnan(g)[:, None], margins.shape)
        cuts = self._columns_of_cuts(component_names(components))
        values = np.array([margins[:, cut].max(axis=1) for cut in cuts])
        g, involved = values.min(axis=0), np.zeros_like(margins, dtype=bool)
        for cut, governs in zip(cuts, values <= np.maximum(g, 0), strict=True):
            involved[:, cut] |= governs[:, None]
        return g, involved

    def _columns_of_cuts(self, names: list[str]) -> list[list[int]]:
        columns = {name: column for column, name in enumerate(names)}
        for name in (name for cut in self.layout for name in cut if name not in columns):
            raise SpecError(f"limit_state.system: there is no component `{name}`{did_you_mean(name, names)}")
        return [[columns[name] for name in cut] for cut in self.layout]


def component_names(components: Outputs) -> list[str]:
    return element_names(ELEMENTS, components[ELEMENTS].shape[1]) if _is_bare(components) else list(components)


def _is_bare(components: Outputs) -> bool:
    return len(components) == 1 and ELEMENTS in components and components[ELEMENTS].ndim == 2


def _margins(components: Outputs) -> Array:
    """(n, k). A vector that has a name is one component, and fails with any of its elements."""
    if _is_bare(components):
        return components[ELEMENTS]
    return np.array([part.min(axis=1) if part.ndim == 2 else part for part in components.values()], dtype=float).T
