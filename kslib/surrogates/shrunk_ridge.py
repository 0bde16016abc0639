"""A ridge in thousands of inputs from fewer calls than inputs, under a prior that the calls reveal.

The warped values are a sum of each input's effect, which bends for the leading inputs, plus a cubic in a few parts:
the strongest inputs alone, and the summed effects of each vector's others. The slopes may decay along a vector, be
common to its elements, or belong to a few inputs. What the calls have not resolved is left as noise.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag

from kslib.arrays import Array, Indices
from kslib.surrogates.additive_ridges import product_terms
from kslib.surrogates.shrinkage import Posterior, Prior, standing_out
from kslib.surrogates.slope_prior import LOOSE, SlopePrior
from kslib.surrogates.warp import Warp, logarithm_beside, logarithms_near

DEGREE = 3
_MOST_BENT, _WORTH_A_BEND = 24, 1e-3  # inputs whose effects bend, and the share of the variance that earns it
_MOST_PARTS, _WORTH_A_PART = 4, 0.02  # of each kind
# Of the variance, at first: a vector's common slope, bends and products of degree 2 and 3, and the noise.
_FIRST_SHARES = np.array([0.1, 1e-2, 1e-3, 1e-3, 1e-5, 1e-3])
_MOST_STEPS = 8
_SWEEP_FLOPS = 2e9  # a large fit takes one step, and the next fit goes on from it
_ROWS_IN_CACHE = 2048
_SETTLED = 0.3  # in the logarithm of the evidence


@dataclass(frozen=True)
class _Layout:
    bent: Indices
    """The leading inputs. The first few of them are parts `alone`."""
    alone: int
    members: Array
    """(d, groups): 1 where an input's effect counts in a group's sum. The inputs alone count in none."""
    shares: Array
    """Of the variance: of each bent input, and then of each group."""
    spreads: Array
    """Of the groups' sums."""


@dataclass(frozen=True)
class ShrunkRidge:
    """Its coordinates z = u @ basis are the bent inputs, and then a direction for each group's other inputs."""

    basis: Array
    constant: float
    effects: Array
    """The coefficients of z and then of the bends, with a column for each group and a last one for all inputs."""
    products: Array
    bent: int
    alone: int
    spreads: Array
    centre: Array | float = 0.0
    """Of the parts."""

    def predict(self, z: Array) -> Array:
        if len(z) > _ROWS_IN_CACHE:
            return np.concatenate([*map(self.predict, np.array_split(z, -(-len(z) // _ROWS_IN_CACHE)))])
        sums = self.sums(z)
        parts = np.vstack([z[:, : self.alone].T, (sums[:, :-1] / self.spreads).T]).T
        return self.constant + sums[:, -1] + _products(parts - self.centre) @ self.products

    def sums(self, z: Array) -> Array:
        constant, linear, square, cube = self._by_powers
        power = z * z
        sums = linear @ z.T + square @ power.T + constant
        power *= z
        return (sums + cube @ power.T).T

    @cached_property
    def _by_powers(self) -> tuple[Array, Array, Array, Array]:
        """The effects as coefficients of the powers of z, which spares a prediction the bends' columns."""
        rank = self.basis.shape[1]
        square, cube = (np.pad(part, ((0, rank - self.bent), (0, 0))) for part in np.split(self.effects[rank:], 2))
        square, cube = square.T / 2**0.5, cube.T / 6**0.5
        return -square.sum(axis=1, keepdims=True), self.effects[:rank].T - 3 * cube, square, cube


@dataclass(frozen=True)
class ShrunkFit:
    ridge: ShrunkRidge
    """It approximates `warp(y)`."""
    warp: Warp
    left_out: Array
    """(n,): each warped value's residual in a fit that is made without it."""


class ShrunkFitter:
    """Each fit goes on from the one before."""

    def __init__(self, slopes: SlopePrior) -> None:
        self._slopes, dimension = slopes, len(slopes.groups)
        self._stiffness = np.append(slopes.stiffness, [LOOSE] * len(_FIRST_SHARES) + [1.0, 4.0])
        self._effects: Array = np.zeros(len(self._stiffness))
        self._log_variance = 0.0
        self._own: dict[object, float] = {}
        self._layout = _Layout(np.empty(0, dtype=np.intp), 0, np.empty((dimension, 0)), np.empty(0), np.empty(0))
        self._guide: ShrunkRidge | None = None  # the last fit's effects, in the present layout
        self._sums: Array = np.empty((0, 0))  # of each group, at each point, from a fit without that point
        self._warp = Warp.identity()
        self._y: Array = np.empty(0)

    def __call__(self, u: Array, y: Array) -> ShrunkFit:
        """Of values y (n,) of about unit size that are not all the same, at standard-normal points u (n, d)."""
        steps = int(np.clip(_SWEEP_FLOPS / (len(u) * u.size), 1, _MOST_STEPS))
        self._warp = logarithm_beside(y, self._warp.centre)
        if self._guide is None:
            self._log_variance, self._sums = float(np.log(y.var())), np.empty((len(y), 0))
            self._sweep(u, y, steps)
        else:
            rows = {value: row for row, value in enumerate(self._y.tolist())}
            before = np.array([rows.get(value, -1) for value in y.tolist()])
            new = self._guide.sums(u @ self._guide.basis)[:, :-1]
            self._sums = np.where(before[:, None] < 0, new, self._sums[before])
        self._y = y
        if steps > 1:
            self._sweep(u, y, steps)
        return self._sweep(u, y, steps)

    def _sweep(self, u: Array, y: Array, steps: int) -> ShrunkFit:
        """Tune the prior and the warp on the present layout, and lay out the next by the fit."""
        layout = self._layout
        parts = np.column_stack([u[:, layout.bent[: layout.alone]], self._sums / layout.spreads])
        centre = np.median(parts, axis=0)  # about another point, a product would stand in for the slopes
        blocks = [u, np.hstack([u @ self._slopes.means, _bends(u[:, layout.bent]), _products(parts - centre)])]
        prior, names = self._prior(y)
        for step in range(steps):
            posterior = Posterior(blocks, self._warp(y), prior)
            rescaling = self._rewarp(posterior, y)
            prior, gain = posterior.tuned()
            self._log_variance += rescaling
            prior = replace(prior, offsets=prior.offsets + rescaling, own=prior.own * np.exp(rescaling))
            if gain < _SETTLED and step:
                break
        self._effects = prior.effects
        self._own = {names[column]: prior.own[column] for column in np.flatnonzero(prior.own)}

        dimension, means = self._slopes.means.shape
        slopes, common, bent, products = np.split(
            posterior.coefficients, np.cumsum([dimension, means, 2 * len(layout.bent)])
        )
        slopes, bends = slopes + self._slopes.means @ common, np.zeros((2, dimension))
        bends[:, layout.bent] = bent.reshape(2, -1)
        ridge = replace(
            _additive_ridge(layout, slopes, bends), constant=posterior.constant, products=products, centre=centre
        )

        squares = np.concatenate([posterior.significance(u[:, k : k + 512] ** 2) for k in range(0, dimension, 512)])
        variances = slopes**2 + np.sum(bends**2, axis=0)
        for part, column in enumerate(layout.bent[: layout.alone]):  # an input may act through products alone
            variances[column] += products**2 @ [part in term for term in product_terms(parts.shape[1], DEGREE)]
        self._layout = _lay_out(variances, squares > standing_out(dimension), self._slopes.groups)
        members = self._layout.members
        of_columns = [members, (self._slopes.means**2).T @ members, np.tile(members[layout.bent], (2, 1))]
        self._sums = posterior.sums_left_out(np.vstack([*of_columns, np.zeros((len(products), members.shape[1]))]))
        self._guide = _additive_ridge(self._layout, slopes, bends)
        return ShrunkFit(ridge, self._warp, posterior.left_out)

    def _prior(self, y: Array) -> tuple[Prior, list[object]]:
        """Also gives each column a name that outlasts the layout."""
        slopes, layout = self._slopes, self._layout
        bent, means = len(layout.bent), slopes.means.shape[1]
        logs = np.log(layout.shares)
        part_logs = np.append(logs[: layout.alone], logs[bent:])
        part_names = [*layout.bent[: layout.alone], *(f"from {first}" for first in layout.members.argmax(axis=0))]
        terms = product_terms(len(part_logs), DEGREE)
        # A strong effect is likely to bend more, and strong parts to interact more.
        of_terms = [part_logs[list(term)].sum() / 2 for term in terms]
        inherited = np.concatenate([np.zeros(means), logs[:bent], logs[:bent], np.array(of_terms), 0 * y])
        squares = sum(len(term) == 2 for term in terms)
        kinds = np.repeat(range(len(_FIRST_SHARES)), [means, bent, bent, squares, len(terms) - squares, len(y)])
        # A polynomial errs more, the farther a value is from those near zero.
        remoteness = np.pad(np.log1p(10 * y**2), (len(kinds) - len(y), 0))
        weakness = np.where(kinds == 1, -inherited, 0)  # how far that holds is learned too
        names: list[object] = [*range(len(slopes.groups) + means)]
        names += [(degree, column) for degree in (2, 3) for column in layout.bent]
        names += [("product", *(part_names[part] for part in term)) for term in terms]
        prior = Prior(
            block_diag(slopes.traits, np.column_stack([np.eye(len(_FIRST_SHARES))[kinds], remoteness, weakness])),
            np.append(slopes.offsets, inherited + np.log(_FIRST_SHARES)[kinds]) + self._log_variance,
            self._effects,
            self._stiffness,
            np.array([self._own.get(name, 0.0) for name in names]),
        )
        return prior, names

    def _rewarp(self, posterior: Posterior, y: Array) -> float:
        """Take the warp with the most evidence. Returns the logarithm of what that does to the variances."""
        warps = [self._warp, *logarithms_near(y, self._warp.centre)]
        misfits = np.log(np.maximum(posterior.misfits(np.array([warp(y) for warp in warps])), 1e-300))
        evidence = np.array([np.log(warp.slope(y)).sum() for warp in warps]) - (len(y) - 1) / 2 * misfits
        if evidence.max() < evidence[0] + _SETTLED:
            return 0.0
        self._warp = warps[evidence.argmax()]
        posterior.refit(self._warp(y), scale=float(np.exp(misfits[evidence.argmax()] - misfits[0])))
        return float(misfits[evidence.argmax()] - misfits[0])


def _lay_out(variances: Array, bends_anyway: np.ndarray, groups: Indices) -> _Layout:
    """From the variance (d,) of each input's effect."""
    total = variances.sum() + 1e-300
    shares = np.maximum(variances / total, _WORTH_A_PART * bends_anyway)
    bent = np.argsort(-shares)[:_MOST_BENT]
    bent = bent[shares[bent] >= _WORTH_A_BEND]
    alone = min(int(np.sum(shares[bent] >= _WORTH_A_PART)), _MOST_PARTS)
    others = np.ones(len(groups), dtype=bool)
    others[bent[:alone]] = False
    sums = np.bincount(groups, shares * others)
    leading = np.argsort(-sums)[: _MOST_PARTS - 1]
    members = (groups[:, None] == leading[sums[leading] >= _WORTH_A_PART]) & others[:, None]
    members = np.column_stack([members, others & ~members.any(axis=1)])
    members = members[:, shares @ members > 1e-12].astype(float)
    return _Layout(
        bent, alone, members, np.append(shares[bent], shares @ members), np.sqrt(total * shares @ members)
    )


def _additive_ridge(layout: _Layout, slopes: Array, bends: Array) -> ShrunkRidge:
    """The effects alone, from the slopes (d,) and bends (2, d) of all inputs."""
    directions = layout.members * slopes[:, None]
    directions[layout.bent] = 0
    directions = directions[:, directions.any(axis=0)]
    axes = np.zeros((len(slopes), len(layout.bent)))
    axes[layout.bent, np.arange(len(layout.bent))] = 1
    basis = np.hstack([axes, directions / np.linalg.norm(directions, axis=0)])
    members = np.column_stack([layout.members, np.ones(len(slopes))])
    effects = np.vstack(
        [basis.T @ (members * slopes[:, None]), *(bends[:, layout.bent, None] * members[layout.bent])]
    )
    products = np.zeros(len(product_terms(layout.alone + len(layout.spreads), DEGREE)))
    # The products were fitted to the sums of the fit before, and must not be given much larger ones.
    spreads = np.maximum(layout.spreads, 0.8 * np.linalg.norm(effects[:, :-1], axis=0))
    return ShrunkRidge(basis, 0.0, effects, products, len(layout.bent), layout.alone, spreads)


def _bends(u: Array) -> Array:
    """The Hermite polynomials of degree 2, and then of degree 3."""
    return np.hstack([(u * u - 1) / 2**0.5, u * (u * u - 3) / 6**0.5])


def _products(parts: Array) -> Array:
    """From (n, parts) to (n, terms)."""
    columns: dict[tuple[int, ...], Array] = {
        (part,): column for part, column in enumerate(np.ascontiguousarray(parts.T))
    }
    for term in (terms := product_terms(parts.shape[1], DEGREE)):
        columns[term] = columns[term[:-1]] * columns[term[-1:]]
    return np.reshape([columns[term] for term in terms], (len(terms), len(parts))).T
