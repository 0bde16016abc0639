"""Fitting `pce` and `sse`: expansions in the polynomials that suit each input."""

from collections import Counter
from functools import partial
from typing import Any

import numpy as np
from scipy.special import ndtr

from kslib.arrays import Array
from kslib.inputs.space import InputSpace
from kslib.spec.surrogate import SurrogateOptions
from kslib.studies.fitted.coordinates import Coordinates, suitable_coordinates
from kslib.studies.fitted.surrogate import Fit
from kslib.surrogates.lars import EXACT
from kslib.surrogates.measure import Box
from kslib.surrogates.pce import PCE, fit_pce
from kslib.surrogates.piecewise import Cut, Piece, Piecewise
from kslib.surrogates.polynomials import Polynomials
from kslib.surrogates.sse import SSE, fit_sse

_DEFAULTS: dict[str, dict[str, Any]] = {
    "pce": {"max_degree": 15, "q_norms": (0.75, 1.0), "max_terms": 6000},
    # A small box offers many more terms than points, and without caution some are kept by luck.
    "sse": {"max_degree": 4, "q_norms": (0.6, 1.0), "max_terms": 500, "caution": 1.0},
}
_PAPER_SSE = {"max_degree": 4, "q_norms": (0.5, 0.6, 0.7, 0.8), "max_interaction": 2, "max_terms": 20_000}
_FOLDS = 5
_ENOUGH_HELD_OUT = 1000


def fit_global(space: InputSpace, x: Array, y: Array, options: SurrogateOptions) -> Fit:
    coordinates, pce = _best_expansion(space, x, y, options)
    basis = pce.basis(coordinates.of(x))
    leverages = np.sum(np.linalg.qr(basis)[0] ** 2, axis=1)
    left_out = y - (y - basis @ pce.coefficients) / np.maximum(1 - leverages, 1e-8)
    shares = pce.coefficients**2
    return Fit(
        coordinates,
        Piecewise(Piece(Box.whole(space.dimension), pce)),
        pce.mean,
        pce.variance,
        pce.first_order_variances(),
        pce.error,
        "leave-one-out",
        (left_out, y),
        total={name: float(shares @ pce.multi_indices[:, own].any(axis=1)) for name, own in space.slices.items()},
    )


def fit_embedding(space: InputSpace, x: Array, y: Array, options: SurrogateOptions) -> Fit:
    """The error is cross-validated: Eq. 26 takes the levels above a box as given, and is several times low."""
    coordinates, root = _best_expansion(space, x, y, options)  # those that suit the first level
    embed = partial(
        fit_sse,
        measure=coordinates.measure(root.polynomials.degree),
        expand=partial(_expand, options),
        min_points=options.min_points,
        first_order=options.split == "first_order" if options.split else options.preset is not None,
    )
    z = coordinates.of(x)
    sse = embed(z, y)
    flat = sse.flattened()
    order = np.random.default_rng(0).permutation(len(y))
    size = max(min(len(y) // _FOLDS, 2 * _ENOUGH_HELD_OUT), 1)
    folds = order[: min(_FOLDS, len(y), -(-_ENOUGH_HELD_OUT // size)) * size].reshape(-1, size)
    predicted = np.concatenate([embed(np.delete(z, f, axis=0), np.delete(y, f)).predict(z[f]) for f in folds])
    true = y[folds.ravel()]
    return Fit(
        coordinates,
        flat,
        flat.mean,
        flat.variance,
        flat.first_order_variances(sse.measure),
        relative_error(predicted, true, y),
        "cross-validation",
        (predicted, true),
        partition=_describe_partition(sse, flat, space),
        leave_one_out_error=sse.error,
    )


def relative_error(predicted: Array, true: Array, spread: Array) -> float:
    """The mean squared error over the variance of `spread`, or over its square if it is constant."""
    unit = np.var(spread) if np.ptp(spread) > 0 else spread[0] ** 2
    return float(np.mean((predicted - true) ** 2) / (unit or 1.0))


def _settings(options: SurrogateOptions) -> dict[str, Any]:
    given = options.model_dump(include={"max_degree", "q_norms", "max_interaction", "max_terms"}, exclude_none=True)
    return (_PAPER_SSE if options.preset else _DEFAULTS[options.name]) | given


def _expand(options: SurrogateOptions, z: Array, y: Array, polynomials: Polynomials) -> PCE:
    # In one or two inputs a degree is cheap to try, and an oscillation shows only past a long plateau.
    plateau = max(3, 12 // z.shape[1] ** 2 + 1)
    return fit_pce(z, y, polynomials=polynomials, plateau=plateau, **_settings(options))


def _best_expansion(space: InputSpace, x: Array, y: Array, options: SurrogateOptions) -> tuple[Coordinates, PCE]:
    fits = []
    for coordinates in suitable_coordinates(space)[: 1 if options.preset else None]:
        polynomials = coordinates.measure(_settings(options)["max_degree"]).polynomials(Box.whole(space.dimension))
        fits.append((coordinates, _expand(options, coordinates.of(x), y, polynomials)))
        if fits[-1][1].error <= EXACT:
            break
    return min(fits, key=lambda fit: fit[1].error)


def _describe_partition(sse: SSE, flat: Piecewise, space: InputSpace) -> dict[str, Any]:
    sides = [side for side, _ in Counter(n.side for n in flat.nodes() if isinstance(n, Cut)).most_common()]
    domains = [
        {
            "lower": ndtr(domain.box.lower[sides]),
            "upper": ndtr(domain.box.upper[sides]),
            "mass": domain.box.mass,
            "points": domain.points,
            "error": domain.error,
        }
        for domain in sse.terminal_domains()
    ]
    return {"columns": [space.column_names[side] for side in sides], "domains": domains}
