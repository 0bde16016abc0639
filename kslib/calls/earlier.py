"""From a ledger's calls to what a method starts from, and from its stages to the ledger."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from kslib.arrays import Array, Indices, Mask
from kslib.calls.evaluator import Evaluator
from kslib.calls.insight import insight_into
from kslib.calls.judging import judge_apart
from kslib.calls.ledger.blocks import Block
from kslib.calls.ledger.records import keys_of, unpack
from kslib.calls.problem import Problem
from kslib.errors import ReliabError
from kslib.estimation.earlier import Beside, Earlier
from kslib.inputs.locating import locate, log_density
from kslib.inputs.varying import Range, with_ranges
from kslib.models.model import as_matrix
from kslib.models.outputs import by_element, count_numbers

_MOST_PLACED = 20_000  # calls, and numbers in thousands: a surrogate learns from far fewer


def keep_stage(g: Evaluator, support: str, u: Array, masses: Array) -> None:
    """See `kslib.estimation.task.OnStage`. `support` is a fingerprint of the values that the inputs can take."""
    if g.reading.ledger.path or g.reading.is_shared:
        keys = np.concatenate([keys_of(values, g.part.reads) for values in g.physical(u)])
        g.reading.add_stage(g.part, g.seed, support, keys, np.log(masses + 1e-300) - log_density(g.inputs, u))


def earlier_calls(g: Evaluator, rows: Indices, support: str, rng: np.random.Generator) -> Earlier | None:
    """Those of the `rows` that were made with the question's constants, and that its inputs can take."""
    lengths, numbers = {name: g.part.reads[name] for name in g.part.fixed}, list(by_element(g.part.fixed).values())
    own = np.all(g.reading.ledger.blocks.values(rows, lengths) == numbers, axis=1)
    return _placed(g, g.problem, rows[own], support, rng)


def calls_beside(g: Evaluator, rows: Indices, support: str, rng: np.random.Generator) -> Beside | None:
    """The rest, where the constants that differ are numbers. A constant is then one more input of a surrogate."""
    lists = {name: value for name, value in g.part.fixed.items() if isinstance(value, list)}
    rows = rows[_where(g, rows, lambda block: lists.items() <= block.part.fixed.items())]
    names = [name for name in g.part.fixed if name not in lists]
    theirs = g.reading.ledger.blocks.values(rows, dict.fromkeys(names))
    own = np.array([g.part.fixed[name] for name in names])
    ends = np.array([f(np.vstack([theirs, own]), axis=0) for f in (np.min, np.max)]).T.tolist()
    ranges = {name: Range(*pair) for name, pair in zip(names, ends, strict=True) if not math.isclose(*pair)}
    if not ranges:
        return None
    model, judge, varying = g.problem.model, g.problem.limit_state, frozenset(ranges)
    inputs = with_ranges(g.inputs, ranges, g.inputs.copula)
    joint = replace(
        g.problem,
        inputs=inputs,
        model=model.with_varying(varying),
        limit_state=judge and judge.with_varying(varying),
    )
    try:
        calls = _placed(g, joint, rows[(theirs != own).any(axis=1)], support, rng)
    except ReliabError:  # their responses do not fit this limit state
        return None
    here = np.array([each.to_standard(np.array(g.part.fixed[name])) for name, each in ranges.items()])
    return Beside(list(ranges), calls, here, insight_into(joint, g.gathering)) if calls else None


def _placed(
    g: Evaluator, problem: Problem, rows: Indices, support: str, rng: np.random.Generator
) -> Earlier | None:
    inputs, blocks = problem.inputs, g.reading.ledger.blocks
    sizes = inputs.random_sizes
    most = min(_MOST_PLACED, 1000 * _MOST_PLACED // count_numbers(sizes))
    valued = [block.lengths for block, _, _ in blocks.holding(rows) if len(block.faults) < len(block)]
    rows = rows[_where(g, rows, lambda block: len(block.faults) == len(block) or block.lengths == valued[-1])]
    if not len(rows := np.delete(rows, np.s_[most // 2 : max(len(rows) - most // 2, 0)])):
        return None
    u, found = locate(inputs, x := blocks.values(rows, sizes), rng)
    values = inputs.split(np.where(np.isnan(x), as_matrix(inputs.to_physical(u)), x) if np.isnan(x).any() else x)
    outcome = g.stored_outcome(values, rows)
    margins, faults = judge_apart(problem, g.site, values, outcome)
    if problem is g.problem:
        g.keep_judgment(values, rows, margins, {})
    margins[list(faults)] = g.failed.value if g.failed.tolerant else np.nan
    if not (usable := found & ~np.isnan(margins)).any():
        return None
    g.failed.has_worked |= problem is g.problem and bool(np.isfinite(margins).any())
    is_whole, u = g.reading.is_whole and not np.isnan(margins[found]).any(), u[usable]
    outputs = {name: part[usable] for name, part in outcome.outputs.items()}
    stages = _stages(g, rows[usable], u[:, -g.dimension :], support) if is_whole else ()
    return Earlier(u, margins[usable], outputs, np.full(len(u), bool(stages)), stages)


def _stages(g: Evaluator, rows: Indices, u: Array, support: str) -> tuple[tuple[Indices, Array], ...]:
    """Those whose calls are all among the `rows`, weighted anew for the question's distributions."""
    places, found = np.full(g.reading.ledger.blocks.starts[-1] + 1, -1), []
    places[rows] = np.arange(len(rows))
    for stage in (stage for stage in g.reading.stages if stage["support"] == support):
        own = places[g.reading.rows_with(unpack(stage["keys"], "<u8"))]
        if own.min() >= 0 and len(np.unique(own)) == len(own):
            found.append((own, unpack(stage["log_volumes"])))
    densities = log_density(g.inputs, u) if found else u[:0, 0]
    return tuple((own, np.exp(np.minimum(volumes + densities[own], 50)) / len(own)) for own, volumes in found)


def _where(g: Evaluator, rows: Indices, holds: Callable[[Block], bool]) -> Mask:
    found = np.zeros(len(rows), dtype=bool)
    for block, places, _ in g.reading.ledger.blocks.holding(rows):
        found[places] = holds(block)
    return found
