"""Which differences between two sets of runs exceed chance.

The unit is the problem, since its seeds tend to fare alike: each problem gives the mean of its runs. Only in a
family of one problem is it the seed. Where both sets have the same problems, their differences get random signs.
Where they have not, as for two seeds of the generator, the problems are dealt out anew. A difference must then
exceed the largest that chance gives in any of the comparisons (Westfall and Young's max-T), so that all together
raise a false alarm one time in twenty.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from . import scores
from .problem import Array
from .records import Run, by_family

LEVEL = 0.05
_DRAWS = 10_000


def _log_calls(run: Run) -> float | None:
    return math.log(calls) if (calls := scores.calls(run)) else None


MEASURES: dict[str, tuple[scores.Measure, int]] = {  # and the direction that is better
    "converged": (scores.converged, 1),
    "intervals held": (scores.held, 1),
    "2× off": (scores.far_off, -1),
    "hidden, not met": (scores.unmet, -1),
    "other faults": (scores.other_faults, -1),
    "calls": (_log_calls, -1),
}


@dataclass(frozen=True)
class Difference:
    family: str
    measure: str
    paired: bool
    before: float
    after: float
    """Means over the units. For calls, of their logarithms."""
    chance: float
    """Of so large a difference in any of the comparisons, had nothing changed."""

    @property
    def verdict(self) -> str | None:
        if self.chance >= LEVEL:
            return None
        return "better" if (self.after - self.before) * MEASURES[self.measure][1] > 0 else "worse"


def compare(before: Sequence[Run], after: Sequence[Run]) -> list[Difference]:
    rng, largest, found = np.random.default_rng(0), np.zeros(_DRAWS), []
    for family, old, new, paired in comparable(before, after):
        for name, (measure, _) in MEASURES.items():
            first, second = _unit_means(old, new, measure, paired)
            if len(first) and len(second):
                null = _random_signs(second - first, rng) if paired else _dealt_anew(first, second, rng)
                spread = math.sqrt(np.mean(null**2)) or math.inf
                largest = np.maximum(largest, np.abs(null) / spread)
                size = abs(second.mean() - first.mean()) / spread
                found.append((family, name, paired, float(first.mean()), float(second.mean()), size))
    return [Difference(*each[:-1], chance=float(np.mean(largest >= each[-1] - 1e-9))) for each in found]


def comparable(before: Sequence[Run], after: Sequence[Run]) -> Iterator[tuple[str, list[Run], list[Run], bool]]:
    """Each family's runs and whether they are paired, and then all paired runs together."""
    earlier, all_old, all_new = by_family(before), [], []
    for family, runs in by_family(after).items():
        old = {run.key: run for run in earlier.get(family, [])}
        if new := [run for run in runs if run.key in old and _is_same_problem(run, old[run.key])]:
            yield family, [old[run.key] for run in new], new, True
            all_old += [old[run.key] for run in new]
            all_new += new
        elif old and family.startswith("generated"):
            yield family, earlier[family], runs, False
    if len(by_family(all_new)) > 1:
        yield "all paired", all_old, all_new, True


def _is_same_problem(first: Run, second: Run) -> bool:
    """A run whose process died has no answers."""
    truths = zip(first.answers, second.answers, strict=False)
    return first.max_calls == second.max_calls and all(
        math.isclose(a.truth, b.truth, rel_tol=1e-4) for a, b in truths
    )


def _unit_means(old: list[Run], new: list[Run], measure: scores.Measure, paired: bool) -> tuple[Array, Array]:
    by_seed = paired and len({run.problem for run in new}) == 1
    if paired:
        both = [pair for pair in zip(old, new, strict=True) if None not in map(measure, pair)]
        old, new = [pair[0] for pair in both], [pair[1] for pair in both]

    def means(runs: list[Run]) -> Array:
        units = defaultdict(list)
        for run in runs:
            units[run.seed if by_seed else run.problem].append(run)
        return np.array([np.mean(values) for unit in units.values() if (values := scores.values(measure, unit))])

    return means(old), means(new)


def _random_signs(differences: Array, rng: np.random.Generator) -> Array:
    return rng.choice([-1.0, 1.0], (_DRAWS, len(differences))) @ differences / len(differences)


def _dealt_anew(first: Array, second: Array, rng: np.random.Generator) -> Array:
    dealt = rng.permuted(np.tile(np.r_[first, second], (_DRAWS, 1)), axis=1)
    return dealt[:, len(first) :].mean(axis=1) - dealt[:, : len(first)].mean(axis=1)
