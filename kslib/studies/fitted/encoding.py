"""Each kind of model as named arrays of numbers, and back."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from kslib.studies.fitted.surrogate import Model
from kslib.surrogates.expansion import PCE
from kslib.surrogates.measure import Box
from kslib.surrogates.piecewise import Cut, Piece, Piecewise
from kslib.surrogates.polynomials import Polynomials

Arrays = Mapping[str, Any]

_PIECE = -1


def encode(model: Model) -> tuple[str, Arrays]:
    """The name of the model's form, and its arrays."""
    if isinstance(model, Piecewise):
        cuts = [(node.side, node.threshold) if isinstance(node, Cut) else (_PIECE, 0.0) for node in model.nodes()]
        boxes = [(piece.box.lower, piece.box.upper) for piece in model.pieces]
        return "piecewise", {
            "cuts": cuts,
            "boxes": boxes,
            **_encode_expansions([p.expansion for p in model.pieces]),
        }
    from kslib.studies.fitted.process import Process
    from kslib.surrogates.pls.ridge import Ridge

    if isinstance(model, Ridge):
        return "ridge", {"basis": model.basis, **_encode_expansions([model.pce])}
    assert isinstance(model, Process)
    kernel, warp = model.kriging.parameters.kernel, model.kriging.parameters.warp
    return "kriging", {
        "points": model.kriging.x,
        "values": model.values,
        "units": [model.centre, model.spread],
        "lengths": kernel.lengths,
        "directions": kernel.directions,
        "scalars": [kernel.roughness, kernel.nugget, warp.centre, warp.width],
    }


def decode(form: str, arrays: Arrays) -> Model:
    if form == "piecewise":
        pieces = map(Piece, (Box(*bounds) for bounds in arrays["boxes"]), _decode_expansions(arrays))
        return Piecewise(_decode_tree(iter(arrays["cuts"]), pieces))
    if form == "ridge":
        from kslib.surrogates.pls.ridge import Ridge

        return Ridge(arrays["basis"], *_decode_expansions(arrays))
    from kslib.studies.fitted.process import Process
    from kslib.surrogates.kriging import condition
    from kslib.surrogates.kriging_kernel import Kernel
    from kslib.surrogates.kriging_likelihood import Parameters
    from kslib.surrogates.warp import Warp

    roughness, nugget, centre, width = arrays["scalars"].tolist()
    kernel = Kernel(arrays["lengths"], arrays["directions"], roughness, nugget)
    kriging = condition(arrays["points"], arrays["values"], Parameters(kernel, Warp(centre, width)))
    return Process(kriging, arrays["values"], *arrays["units"])


def _encode_expansions(expansions: list[PCE]) -> Arrays:
    return {
        "recurrences": [(pce.polynomials.centres, pce.polynomials.spreads) for pce in expansions],
        "term_counts": [len(pce.coefficients) for pce in expansions],
        "multi_indices": np.vstack([pce.multi_indices for pce in expansions]),
        "coefficients": np.concatenate([pce.coefficients for pce in expansions]),
    }


def _decode_expansions(arrays: Arrays) -> Iterator[PCE]:
    ends = np.cumsum(arrays["term_counts"])[:-1]
    polynomials = (Polynomials(*recurrence) for recurrence in arrays["recurrences"])
    return map(PCE, polynomials, np.split(arrays["multi_indices"], ends), np.split(arrays["coefficients"], ends))


def _decode_tree(cuts: Iterator[Any], pieces: Iterator[Piece]) -> Cut | Piece:
    side, threshold = next(cuts)
    if side == _PIECE:
        return next(pieces)
    return Cut(int(side), float(threshold), _decode_tree(cuts, pieces), _decode_tree(cuts, pieces))
