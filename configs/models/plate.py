"""A square steel plate with a central hole, clamped on the left and pulled on the right.

Plane stress on eight-node quadrilaterals, with Young's modulus a lognormal random field. Metres and MPa.
"""

from functools import cache

import numpy as np
from scipy import sparse
from scipy.linalg import solveh_banded

from kslib import expand_field

HALF_WIDTH, RADIUS, POISSON = 0.16, 0.02, 0.29
MODULUS_MEAN, MODULUS_STD, CORRELATION_LENGTH = 2e5, 3e4, 0.04
GRADING = 25  # the depth of the outermost ring of elements over that of the innermost

# Stress per strain at a modulus of 1.
ELASTICITY = np.array([[1, POISSON, 0], [POISSON, 1, 0], [0, 0, (1 - POISSON) / 2]]) / (1 - POISSON**2)
# An element's nodes in its own coordinates (outwards, anticlockwise): corners, then mid-sides.
NODES = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1), (0, -1), (1, 0), (0, 1), (-1, 0)])


def solve(xi, load):
    """The first principal stress at the top of the hole."""
    plate, field = plate_and_field(xi.shape[1])
    log_variance = np.log1p((MODULUS_STD / MODULUS_MEAN) ** 2)
    moduli = MODULUS_MEAN * np.exp(np.sqrt(log_variance) * field(xi) - log_variance / 2)
    return {"stress": load * np.array([plate.stress_concentration(modulus) for modulus in moduli])}


@cache
def plate_and_field(terms):
    """Set up once a process. The Karhunen-Loève problem is solved on a regular grid, whatever the mesh."""
    plate = Plate()
    centres = np.linspace(-HALF_WIDTH, HALF_WIDTH, 73)[1::2]
    grid = np.stack(np.meshgrid(centres, centres), axis=-1).reshape(-1, 2)
    grid = grid[np.hypot(*grid.T) > RADIUS]
    return plate, expand_field(plate.points, "exponential", CORRELATION_LENGTH, terms=terms, nodes=grid)


def monomials(r, s):
    """The serendipity basis at one place: its values, and its derivatives in r and in s."""
    return np.array(
        [
            [1, r, s, r * r, r * s, s * s, r * r * s, r * s * s],
            [0, 1, 0, 2 * r, s, 0, 2 * r * s, s * s],
            [0, 0, 1, 0, r, 2 * s, r * r, 2 * r * s],
        ]
    )


SHAPE_COEFFICIENTS = np.linalg.inv([monomials(r, s)[0] for r, s in NODES])


def kinematics(corners, r, s):
    """At (r, s) of every element: the position, the strain per nodal displacement, and the Jacobian."""
    shapes = monomials(r, s) @ SHAPE_COEFFICIENTS
    jacobian = shapes[1:] @ corners
    dx, dy = np.linalg.solve(jacobian, shapes[None, 1:]).transpose(1, 0, 2)
    strain = np.zeros((len(corners), 3, 16))
    strain[:, 0, 0::2] = strain[:, 2, 1::2] = dx
    strain[:, 1, 1::2] = strain[:, 2, 0::2] = dy
    return shapes[0] @ corners, strain, np.linalg.det(jacobian)


def mesh(sectors, rings):
    """Rings of elements from the hole to the edge, growing outwards. `sectors` is a multiple of 8."""
    angle = np.arange(2 * sectors) * np.pi / sectors
    direction = np.column_stack([np.cos(angle), np.sin(angle)])
    edge = HALF_WIDTH * direction / np.abs(direction).max(axis=1, keepdims=True)
    edge[1::2] = (edge[::2] + np.roll(edge[::2], -1, axis=0)) / 2
    steps = np.cumsum([0, *np.geomspace(1, GRADING, rings)])
    outwards = np.interp(np.arange(2 * rings + 1) / 2, np.arange(rings + 1), steps / steps[-1])[:, None, None]
    lattice = (1 - outwards) * RADIUS * direction + outwards * edge

    ring, sector = np.divmod(np.arange(rings * sectors)[:, None], sectors)
    row, column = 2 * ring + 1 + NODES[:, 0], (2 * sector + 1 + NODES[:, 1]) % (2 * sectors)
    # Numbering the spokes both ways round at once keeps the stiffness matrix's band narrow.
    folded = np.minimum(2 * column, 2 * (2 * sectors - column) - 1)
    _, first, elements = np.unique(folded * len(lattice) + row, return_index=True, return_inverse=True)
    return lattice[row.flat[first], column.flat[first]], elements.reshape(-1, 8)


class Plate:
    """The finite-element model. It takes the modulus at `points`: Gauss points, then the hole's top."""

    def __init__(self, sectors=40, rings=7):
        nodes, elements = mesh(sectors, rings)
        corners = nodes[elements]
        free = ~np.isclose(nodes[:, 0], -HALF_WIDTH)
        equation = np.full((len(nodes), 2), -1)  # -1 where clamped
        equation[free] = np.arange(2 * free.sum()).reshape(-1, 2)
        equations = equation[elements].reshape(-1, 16)

        gauss_points = [kinematics(corners, r, s) for r, s in NODES[:4] / np.sqrt(3)]  # 2 x 2, weights of 1
        position, strain, area = map(np.concatenate, zip(*gauss_points, strict=True))
        self.points = np.vstack([position, (0, RADIUS)])
        stiffness = strain.mT @ ELASTICITY @ strain * area[:, None, None]
        self.assembly = band_assembly(stiffness, np.tile(equations, (4, 1)))

        self.force = np.zeros(equation.max() + 1)
        for side in elements[np.isclose(corners[:, 5, 0], HALF_WIDTH)][:, [1, 5, 2]]:
            self.force[equation[side, 0]] += np.ptp(nodes[side, 1]) * np.array([1, 4, 1]) / 6

        # Two elements meet at the top of the hole: average their stresses there.
        self.recovery = np.zeros((3, len(self.force)))
        for element, s in ((sectors // 4 - 1, 1), (sectors // 4, -1)):
            self.recovery[:, equations[element]] += ELASTICITY @ kinematics(corners, -1, s)[1][element] / 2

    def stress_concentration(self, modulus):
        """The first principal stress at the top of the hole under a unit load."""
        band = (self.assembly @ modulus[:-1]).reshape(len(self.force), -1).T
        displacement = solveh_banded(band, self.force, lower=True, overwrite_ab=True, check_finite=False)
        sx, sy, shear = modulus[-1] * (self.recovery @ displacement)
        return (sx + sy) / 2 + np.hypot((sx - sy) / 2, shear)


def band_assembly(stiffness, equations):
    """The stiffness matrix is linear in the moduli: this sparse map takes them to its lower band."""
    row, column = equations[:, :, None], equations[:, None, :]
    point, i, j = np.nonzero((row >= column) & (column >= 0))
    row, column = equations[point, i], equations[point, j]
    width = (row - column).max() + 1
    shape = (width * (equations.max() + 1), len(stiffness))
    return sparse.csc_array((stiffness[point, i, j], (column * width + row - column, point)), shape=shape)
