"""A Kriging model as it is stored."""

from dataclasses import dataclass

from kslib.arrays import Array
from kslib.surrogates.kriging import Kriging


@dataclass(frozen=True)
class Process:
    """Kriging of `values`, in coordinates that are shifted and scaled to a spread of one."""

    kriging: Kriging
    values: Array
    centre: Array
    spread: Array

    def predict(self, z: Array) -> Array:
        return self.kriging.predict((z - self.centre) / self.spread)
