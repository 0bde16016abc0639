"""The cells that cover standard-normal space, and their refinement."""

from dataclasses import dataclass

import numpy as np

from kslib.arrays import Array, Indices
from kslib.estimation.design import ExperimentalDesign
from kslib.learning.embedding.cell import Cell
from kslib.learning.embedding.cuts import clear_break, isolating_cut
from kslib.learning.embedding.local_fit import LocalFit, fit_locally
from kslib.surrogates.measure import Box
from kslib.surrogates.piecewise import Cut, Piece, Piecewise


@dataclass(frozen=True)
class _Division:
    side: int
    at: float
    halves: tuple[Box, Box]
    fit: LocalFit
    """Of the whole box, when it was cut."""


class Partition:
    def __init__(self, design: ExperimentalDesign, degree: int, replicates: int, rng: np.random.Generator) -> None:
        self._design, self._degree, self.replicates, self._rng = design, degree, replicates, rng
        self._root = Box.whole(design.u.shape[1])
        self.fewest = design.u.shape[1] + 4
        self._cuts: dict[Box, _Division] = {}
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

    def cut(self, box: Box, candidates: Array, weights: Array) -> bool:
        """Cut a cell in two, unless its points are too few or fit exactly. The weighted candidates show where.

        A clear break in a box above it comes first, and replaces all cuts within that box. So a jump is
        followed by one cut that closes in on it, not by ever thinner slabs.
        """
        u, g = self._design.u, self._values
        for outer in [*(outer for outer in self._cuts if box in self._within(outer)), box]:
            cells, rows = (
                [self._cells[inner] for inner in self._within(outer) if inner in self._cells],
                self.rows(outer),
            )
            if len(rows) < 2 * self.fewest:
                return False
            cut = clear_break(cells, u[rows], g[rows])
            if cut is None and outer is box:
                cut = isolating_cut(cells[0], g[rows], candidates, weights)
            if cut is not None and min(half.mass for half in outer.cut(*cut)) > 0:
                self._divide(outer, *cut)
                return True
        return False

    def rows(self, box: Box) -> Indices:
        return np.flatnonzero(box.holds(self._design.u) & np.isfinite(self._design.g))

    def flattened(self) -> Piecewise:
        """In units of `scale`."""

        def subtree(box: Box) -> Cut | Piece:
            if box in self._cells:
                return Piece(box, self._cells[box].fit.expansion)
            division = self._cuts[box]
            return Cut(division.side, division.at, *map(subtree, division.halves))

        return Piecewise(subtree(self._root))

    @property
    def _values(self) -> Array:
        return self._design.g / self.scale

    def _cell(self, box: Box, above: LocalFit | None) -> Cell:
        u, g, rows = self._design.u, self._values, self.rows(box)
        if above is not None and len(rows) < self.fewest:
            return Cell(box, above, above, u, g, self._rng)
        fit = fit_locally(u, g, rows, above, self._degree, self.replicates, self._rng)
        return Cell(box, above, fit, u, g, self._rng)

    def _divide(self, box: Box, side: int, at: float) -> None:
        fit = self._cells[box].fit if box in self._cells else self._cuts[box].fit
        for inner in self._within(box):
            self._cells.pop(inner, None)
            self._cuts.pop(inner, None)
        self._cuts[box] = division = _Division(side, at, box.cut(side, at), fit)
        self._cells |= {half: self._cell(half, fit) for half in division.halves}

    def _within(self, box: Box) -> list[Box]:
        halves = self._cuts[box].halves if box in self._cuts else ()
        return [box, *(inner for half in halves for inner in self._within(half))]
