"""Holding a table's runs against the model, before a method learns from them."""

from collections.abc import Callable

import numpy as np

from kslib.arrays import Array, Indices
from kslib.calls.evaluator import Evaluator
from kslib.errors import SpecError
from kslib.estimation.task import Task
from kslib.models.model import Outputs
from kslib.models.outputs import element_names, lengths_of
from kslib.sampling.probes import twins_of
from kslib.spec.models import Spec
from kslib.studies.table_of_runs import TableOfRuns, list_lines, read_runs
from kslib.surrogates.pce import fit_pce

_ODD_ROWS = _RANDOM_ROWS = 2
_MOST_FITTED = 2000
_TOLERANCE = 0.03  # of a column's spread, which covers rounding and a solver's own tolerances
_NOISE_REACH = 4.0


def checked(
    runs: TableOfRuns,
    spec: Spec,
    g: Evaluator,
    task: Task,
    usable: Indices,
    u: Array,
    values: Array,
    rng: np.random.Generator,
) -> TableOfRuns:
    """Calls the model at a few of the `usable` rows. Raises SpecError where the two differ."""
    rows = usable[_suspects(u[usable], values[usable], rng)]
    with g.gathering() as outputs:
        true = g(u[rows])
    if not runs.has_responses and g.problem.system is not None:  # only a call shows what the components are called
        again = read_runs(runs.path, spec, g.problem, list(outputs))
        runs = again if again.lines == runs.lines else runs
    _compare(runs, rows, outputs if runs.has_responses else {"g": true}, lambda: _twins(runs, g, u[rows], rng))
    task.note(f"{runs.path} gives {len(usable):,} runs; the model agrees with the {len(rows)} that were made again")
    if task.insight and outputs:
        task.insight.recall(u[rows], true, outputs)  # shows what a table of g alone would hide
    return runs


def _suspects(u: Array, g: Array, rng: np.random.Generator) -> Indices:
    """The rows that fit the others worst, the one nearest to failure, and a few by chance."""
    odd: Indices = np.empty(0, dtype=np.intp)
    if len(g) > 10 and np.ptp(g) > 0:
        fitted = rng.permutation(len(g))[:_MOST_FITTED]
        residuals = g - fit_pce(u[fitted], g[fitted], max_degree=3, max_terms=500).predict(u)
        odd = np.argsort(-np.abs(residuals))[:_ODD_ROWS]
    return np.unique([*odd, g.argmin(), *rng.permutation(len(g))[:_RANDOM_ROWS]])


def _twins(runs: TableOfRuns, g: Evaluator, u: Array, rng: np.random.Generator) -> Outputs:
    with g.gathering() as outputs:
        values = g(twins_of(u, rng))
    return outputs if runs.has_responses else {"g": values}


def _compare(runs: TableOfRuns, rows: Indices, true: Outputs, call_twins: Callable[[], Outputs]) -> None:
    twins = None
    for name, column in runs.results.items() if true else ():
        length = lengths_of(runs.results)[name]
        if lengths_of(true).get(name, length) != length:
            count = lengths_of(true)[name] or 1
            raise SpecError(f"{runs.path} has {length or 1} columns of {name}, but the model gives {count}")
        if name not in true:
            continue
        stated, given = column[rows].reshape(len(rows), -1), true[name].reshape(len(rows), -1)
        given = np.where(np.isfinite(given), given, stated)  # a failed call contradicts nothing
        spreads = np.ptp(np.percentile(column, [10, 90], axis=0), axis=0)
        allowed = _TOLERANCE * spreads + 1e-3 * np.abs(given) + 1e-6 * np.abs(column).max()
        if (np.abs(stated - given) > allowed).any():  # unless the model does not even agree with itself
            twins = call_twins() if twins is None else twins
            noise = np.abs(twins.get(name, given).reshape(given.shape) - given)
            allowed = allowed + _NOISE_REACH * np.where(np.isfinite(noise), noise, 0).max(axis=0)
        if (wrong := np.abs(stated - given) > allowed).any():
            row, element = np.argwhere(wrong)[0]
            bad = wrong.any(axis=1)
            mend = "correct or remove such rows" if 2 * bad.sum() <= len(rows) else "check its units and its model"
            raise SpecError(
                f"{runs.path}: row {runs.lines[rows[row]]} has {element_names(name, length)[element]} = "
                f"{stated[row, element]:.6g}, but the model gives {given[row, element]:.6g} there. Of {len(rows)} "
                f"rows that were run again, these contradict the model: "
                f"{list_lines([runs.lines[i] for i in rows], bad)}; {mend}"
            )
