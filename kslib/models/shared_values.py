"""Points in memory that two processes share: a socket would cost a cheap model several times its own time."""

import os

import numpy as np

from kslib.models.model import Values
from kslib.posix.files import map_memory, new_memory

Layout = dict[str, tuple[int, ...] | float | list[float]]
"""The shape of each array, in the order in which they lie, or the value of a constant."""


class SharedValues:
    def __init__(self, descriptor: int | None = None) -> None:
        """Without a `descriptor`, new memory."""
        self.descriptor = new_memory() if descriptor is None else descriptor
        os.set_inheritable(self.descriptor, False)
        self._numbers = np.empty(0)

    def write(self, values: Values) -> Layout:
        arrays = [value.ravel() for value in values.values() if isinstance(value, np.ndarray)]
        count = sum(map(len, arrays))
        if count > len(self._numbers):
            self._numbers = np.frombuffer(map_memory(self.descriptor, count * self._numbers.itemsize))
        if arrays:
            np.concatenate(arrays, out=self._numbers[:count])
        return {name: value.shape if isinstance(value, np.ndarray) else value for name, value in values.items()}

    def read(self, layout: Layout) -> Values:
        """Views, which the next `write` overwrites."""
        if os.fstat(self.descriptor).st_size > self._numbers.nbytes:
            self._numbers = np.frombuffer(map_memory(self.descriptor))
        values, start = dict[str, np.ndarray | float | list[float]](), 0
        for name, entry in layout.items():
            if isinstance(entry, tuple):
                end = start + entry[0] * (entry[1] if len(entry) > 1 else 1)
                values[name], start = self._numbers[start:end].reshape(entry), end
            else:
                values[name] = entry
        return values

    def close(self) -> None:
        self._numbers = np.empty(0)
        os.close(self.descriptor)
