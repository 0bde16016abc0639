"""The cells that cover standard-normal space, and their refinement."""

import numpy as np

from kslib.arrays import Array, Indices
from kslib.methods.design import Design
from kslib.methods.embedding.cell import Cell
from kslib.methods.embedding.cuts import choose_cut
from kslib.methods.embedding.local_fit import LocalFit, fit_locally
from kslib.surrogates.measure import Box
from kslib.surrogates.piecewise import Cut, Piece, Piecewise


class Partition:
    def __init__(self, design: Design, degree: int, replicates: int, rng: np.random.Generator) -> None:
        self._design, self._degree, self._replicates, self._rng = design, degree, replicates, rng
        self._root = Box.whole(design.u.shape[1])
        self._fewest = design.u.shape[1] + 4
        self._cuts: dict[Box, tuple[int, float, Box, Box]] = {}
        self._seen = len(design)
        self.scale = float(np.abs(design.usable().g).max()) or 1.0
        """The unit of the expansions, so that no square overflows."""
        self._cells = {self._root: self._cell(self._root, None)}

    @property
    def cells(self) -> list[Cell]:
        return list(self._cells.values())

    def update(self) -> None:
        """Refit the cells that have gained points, and tell the others."""
        u = self._design.u
        for box, cell in self._cells.items():
            if box.holds(u[self._seen :]).any():
                self._cells[box] = self._cell(box, cell.above)
            else:
                cell.notice(u, self._values)
        self._seen = len(u)

    def cut(self, box: Box) -> bool:
        """Cut a cell in two, unless its points are too few or fit exactly."""
        cell, rows = self._cells[box], self.rows(box)
        if len(rows) < 2 * self._fewest:
            return False
        if (cut := choose_cut(cell, self._design.u[rows], self._values[rows])) is None:
            return False
        halves = box.cut(*cut)
        if min(half.mass for half in halves) <= 0:
            return False
        self._cuts[box] = (*cut, *halves)
        del self._cells[box]
        self._cells |= {half: self._cell(half, cell.fit) for half in halves}
        return True

    def rows(self, box: Box) -> Indices:
        return np.flatnonzero(box.holds(self._design.u) & np.isfinite(self._design.g))

    def flattened(self) -> Piecewise:
        """In units of `scale`."""

        def subtree(box: Box) -> Cut | Piece:
            if box in self._cells:
                return Piece(box, self._cells[box].fit.expansion)
            side, at, below, above = self._cuts[box]
            return Cut(side, at, subtree(below), subtree(above))

        return Piecewise(subtree(self._root))

    @property
    def _values(self) -> Array:
        return self._design.g / self.scale

    def _cell(self, box: Box, above: LocalFit | None) -> Cell:
        u, g, rows = self._design.u, self._values, self.rows(box)
        if above is not None and len(rows) < self._fewest:
            return Cell(box, above, above, u, g, self._rng)
        fit = fit_locally(u, g, rows, above, self._degree, self._replicates, self._rng)
        return Cell(box, above, fit, u, g, self._rng)
