"""Several limit states as one: the system fails when all components of any cut set fail."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from kslib.arrays import Array, Mask
from kslib.errors import SpecError
from kslib.models.model import Outputs
from kslib.spelling import did_you_mean


@dataclass(frozen=True)
class System:
    layout: Literal["series", "parallel"] | tuple[tuple[str, ...], ...]

    def __call__(self, components: Outputs) -> tuple[Array, dict[str, Mask]]:
        """g, and where each component is involved.

        g is the least, over the cut sets, of the largest g in each. A component is involved where it is in a
        cut set that has failed or, at a safe point, in the one nearest to failing.
        """
        cut_sets = self._cut_sets(components)
        g = np.array([value for _, value in cut_sets], dtype=float).min(axis=0)
        level = np.maximum(g, 0)
        involved: dict[str, Mask] = {name: np.zeros(len(g), dtype=bool) for name in components}
        for names, value in cut_sets:
            for name in names:
                involved[name] |= value <= level
        return g, involved

    def _cut_sets(self, components: Outputs) -> list[tuple[tuple[str, ...], Array]]:
        if isinstance(self.layout, str):
            cuts = [(name,) for name in components] if self.layout == "series" else [tuple(components)]
        else:
            cuts = list(self.layout)
        for name in (name for cut in cuts for name in cut if name not in components):
            raise SpecError(f"limit_state.system: there is no component `{name}`{did_you_mean(name, components)}")
        return [(cut, np.array([components[name] for name in cut], dtype=float).max(axis=0)) for cut in cuts]
