"""From stored calls and a table's rows to what a method starts from, and from a method's stages to the journal."""

from dataclasses import dataclass

import numpy as np

from kslib.arrays import Array, Indices
from kslib.calls.calling import Outcome
from kslib.calls.evaluator import Evaluator
from kslib.calls.ledger.journal_contents import StoredCheck, rough_key_of
from kslib.estimation.earlier import Earlier, EarlierCheck
from kslib.inputs.locating import locate, log_density
from kslib.models.model import Outputs, as_matrix, select


@dataclass(frozen=True)
class Calls:
    """Some calls of one origin, judged by this run's limit state."""

    u: Array
    g: Array
    outputs: Outputs
    keys: list[str]
    complete: bool = False
    """Whether they are the model's own, and none is missing because it failed."""

    def only(self, rows: Indices) -> "Calls":
        outputs = {name: part[rows] for name, part in self.outputs.items()}
        return Calls(self.u[rows], self.g[rows], outputs, [self.keys[row] for row in rows], self.complete)


@dataclass(frozen=True)
class Provenance:
    """What a stored stage must share with a later run."""

    support: str
    table: str | None


def keep_check(evaluator: Evaluator, provenance: Provenance, u: Array, masses: Array) -> None:
    """See `kslib.estimation.task.OnCheck`."""
    if (journal := evaluator.journal) is None or journal.contents.episode.has_gap:
        return
    keys = list(map(rough_key_of, as_matrix(evaluator.inputs.to_physical(u))))
    log_volumes = np.log(masses + 1e-300) - log_density(evaluator.inputs, u)
    record = {"check": keys[0], "first": 0, "keys": keys, "log_volumes": np.round(log_volumes, 6).tolist()}
    journal.append(record | {"support": provenance.support, "table": provenance.table})


def stored_calls(evaluator: Evaluator, rng: np.random.Generator) -> Calls | None:
    """Those of the episodes before this one, as far as the inputs can still take their values."""
    journal, inputs = evaluator.journal, evaluator.inputs
    if journal is None or not (episode := journal.contents.episode).learns:
        return None
    if not (calls := [call for key, call in journal.known.items() if key not in episode.calls]):
        return None
    x = np.array([call.x for call in calls])
    u, found = locate(inputs, x, rng)
    if (missing := np.isnan(x)).any():
        x = np.where(missing, as_matrix(inputs.to_physical(u)), x)
    values, outcome = inputs.split(x), journal.outcome_of(calls)
    g, faults = evaluator.judge_apart(values, outcome)
    stale = np.isnan([call.g for call in calls]) & ~np.isnan(g) & ~missing.any(axis=1)
    if len(rows := np.flatnonzero(stale)):
        outputs = {name: part[rows] for name, part in outcome.outputs.items()}
        journal.revise(select(values, rows), Outcome(outputs), g[rows], {})
    g[list(faults)] = evaluator.value_of_failed
    complete = not (episode.after_losses or np.isnan(g[found]).any())
    everything = Calls(u, g, outcome.outputs, [rough_key_of(point) for point in x], complete)
    return everything.only(rows) if len(rows := np.flatnonzero(found & ~np.isnan(g))) else None


def join(evaluator: Evaluator, provenance: Provenance, stored: Calls | None, table: Calls | None) -> Earlier | None:
    """The table comes after every stage that did not know of it, since it may hold that stage's own calls."""
    if stored is None:
        return Earlier(table.u, table.g, np.zeros(len(table.g), dtype=bool), table.outputs) if table else None
    assert evaluator.journal is not None
    places = {key: row for row, key in reversed(list(enumerate(stored.keys)))}
    checks = [
        (np.array([places[key] for key in check.keys]), check)
        for check in evaluator.journal.contents.checks.values()
        if stored.complete
        and check.support == provenance.support
        and check.keys
        and all(key in places for key in check.keys)
    ]
    new = (table or stored).only(np.flatnonzero([key not in places for key in (table or stored).keys]))
    knew = (rows.min() for rows, check in checks if provenance.table and check.table == provenance.table)
    at, count = min(knew, default=len(stored.g)), len(new.g)

    def both(own: np.ndarray, tabled: np.ndarray) -> np.ndarray:
        return np.concatenate([own[:at], tabled, own[at:]])

    def reweighted(rows: Indices, check: StoredCheck) -> EarlierCheck:
        log_masses = np.array(check.log_volumes) + log_density(evaluator.inputs, stored.u[rows])
        return EarlierCheck(rows + count * (rows >= at), np.exp(np.minimum(log_masses, 50)) / len(rows))

    def with_table(name: str, own: Array) -> Array:
        tabled = new.outputs.get(name)
        fits = tabled is not None and tabled.shape[1:] == own.shape[1:]
        return both(own, tabled if tabled is not None and fits else np.full((count, *own.shape[1:]), np.nan))

    return Earlier(
        both(stored.u, new.u),
        both(stored.g, new.g),
        both(np.full(len(stored.g), stored.complete), np.zeros(count, dtype=bool)),
        {name: with_table(name, part) for name, part in stored.outputs.items()},
        tuple(reweighted(*pair) for pair in sorted(checks, key=lambda pair: pair[0].min())),
    )
