"""Whether a run's failures lie far beyond the data that an input was fitted to."""

from collections.abc import Iterator

import numpy as np

from kslib.estimation.estimate import Estimate
from kslib.inputs.space import InputSpace
from kslib.sampling.resampling import resample
from kslib.spec.data import DataFit
from kslib.spec.models import Spec

_POINTS = 200
_DECIDING_SHARE = 1 / 3


def beyond_the_data(spec: Spec, inputs: InputSpace, estimate: Estimate) -> Iterator[str]:
    fits = {name: distribution.fit for name, distribution in spec.distributions.items() if distribution.fit}
    failures = estimate.failures
    if not fits or estimate.pf is None:
        return
    if failures is None or not failures.weights.sum() > 0:
        yield from (
            f"Nothing failed, but {name} is known only from {_range(fit)}. {_doubt(fit)}"
            for name, fit in fits.items()
        )
        return
    u = failures.u[resample(failures.weights, _POINTS)]
    values = inputs.to_physical(u if failures.basis is None else u @ failures.basis.T)
    usual = inputs.to_physical(np.random.default_rng(0).standard_normal((_POINTS, inputs.dimension)))
    for name, fit in fits.items():
        x, typical = (np.reshape(part[name], (_POINTS, -1)) for part in (values, usual))
        far = fit.is_far_beyond(x)
        # Among many elements, or few values, some are at an end by chance. A fitted extreme is beyond by design.
        by_chance = fit.is_far_beyond(typical).any(axis=1).mean() if fit.is_empirical or x.shape[1] > 1 else 0
        if far.any(axis=1).mean() - by_chance >= _DECIDING_SHARE * (1 - by_chance) > 0:
            where = "at the end of" if fit.is_empirical else "far beyond"
            value = np.sort(x[far])[far.sum() // 2]
            yield f"pf is decided where {name} is about {value:.4g}, {where} {_range(fit)}. {_doubt(fit)}"


def _range(fit: DataFit) -> str:
    return f"its {len(fit.values):,} values between {fit.values[0]:.4g} and {fit.values[-1]:.4g}"


def _doubt(fit: DataFit) -> str:
    if fit.is_empirical:
        return "It can take no others, so pf may be far too low: fit a family to them."
    left_out = "the choice of family" if fit.source.predictive else "its uncertainty"
    return f"The tail there is the family's, and the interval leaves out {left_out}: try another family too."
