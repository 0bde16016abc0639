"""What a result says of a system's components: their shares in its pf, and their own."""

from typing import Any

import numpy as np

from kslib.calls.components import Tally
from kslib.calls.evaluator import Evaluator
from kslib.estimation.bracket import Bracket
from kslib.estimation.estimate import Estimate
from kslib.structure.components import Roles

_MOST_LISTED = 1000  # of an array's elements, so that a result stays small
_CERTAIN = Bracket(1.0, 1.0, 1.0)


def describe_components(
    g: Evaluator, estimate: Estimate, on_error: str
) -> tuple[dict[str, float] | None, dict[str, dict[str, Any]] | None]:
    """The result's `components` and `component_pfs`."""
    tally = estimate.failures and g.components.tally(estimate.failures)
    if not tally or g.problem.system is None:
        return None, None
    shares = dict(zip(tally.names, tally.shares.tolist(), strict=True))
    if not (estimate.pf and estimate.interval):
        return _listed(shares, tally.numbered), None
    system, roles = Bracket(estimate.pf, *estimate.interval), Roles(g.problem.system.layout, tally.names)
    integrated, unexplained = estimate.component_pfs or {}, on_error == "failure" and g.failed.count > 0
    calls, figures = _worth(tally, estimate), {}
    for place, name in enumerate(tally.names):
        own, joint = integrated.get(name, (None, None))
        if own and roles.suffices(name):
            own = joint = own.within(system)
        if not roles.cut_sets(name):
            share = Bracket(0.0, 0.0, 0.0)
        elif roles.is_needed(name) and not unexplained:
            share = _CERTAIN
        elif joint:
            share = joint.over(system).within(_CERTAIN)
        else:
            share = _counted(tally, place, calls, unexplained, estimate.surrogate is not None)
        if own is None:
            part = share.times(system).within(system)
            own = part if roles.suffices(name) else Bracket(None, part.low, 1.0)
        figures[name] = own, share
        shares[name] = min(shares[name], share.high) if share.value is None else share.value
    shares = _listed(shares, tally.numbered)
    return shares, {name: _entry(*figures[name]) for name in shares}


def _worth(tally: Tally, estimate: Estimate) -> float:
    """The number of independent failures that the sample stands for."""
    calls = min(tally.calls, estimate.cov**-2) if estimate.cov else tally.calls
    # Chains seldom cross between modes, so their shares scatter more than their pf.
    return float(min(calls, estimate.details.get("effective_families", np.inf) / 2))


def _counted(tally: Tally, place: int, calls: float, unexplained: bool, on_surrogate: bool) -> Bracket:
    """A point that is no call may be one where the model fails, if `unexplained`, and then nothing is known of it.

    A surrogate's calls lie on the boundary, and miss the components that join in further out. They give a floor.
    """
    if not calls:
        return Bracket(None, 0.0, 1.0)
    share = Bracket.of_count(float(tally.shares[place]), calls).or_bound()
    if not (unexplained or on_surrogate):
        return share
    witnessed = float(tally.witnessed[place])
    low = Bracket.of_count(witnessed, calls).low if unexplained else share.low
    high = Bracket.of_count(min(witnessed + tally.inferred, 1.0), calls).high
    return Bracket(None if on_surrogate else share.value, low, high)


def _listed(shares: dict[str, float], numbered: bool) -> dict[str, float]:
    if not numbered or len(shares) <= _MOST_LISTED:
        return shares
    names, values = list(shares), np.array(list(shares.values()))
    largest = np.argsort(-values, kind="stable")[:_MOST_LISTED]
    return {names[place]: shares[names[place]] for place in np.sort(largest[values[largest] > 0])}


def _entry(own: Bracket, share: Bracket) -> dict[str, Any]:
    return {
        "pf": own.value,
        "interval": [own.low, own.high],
        "share": share.value,
        "share_interval": [share.low, share.high],
    }
