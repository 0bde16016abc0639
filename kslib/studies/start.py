"""The task that a method is given, with all that is known before its first call."""

from dataclasses import replace
from functools import partial

import numpy as np

from kslib.calls.earlier_calls import Provenance, join, keep_check, stored_calls
from kslib.calls.evaluator import Evaluator
from kslib.calls.replay import Replay
from kslib.estimation.task import Task
from kslib.spec.models import Spec
from kslib.studies.fingerprints import digest, support_fingerprint
from kslib.studies.table_of_runs import TableOfRuns


def with_earlier_calls(task: Task, spec: Spec, g: Evaluator, runs: TableOfRuns | None) -> Task:
    """For a method that learns."""
    provenance = Provenance(support_fingerprint(spec, g.inputs), runs.fingerprint if runs else None)
    g.replay = Replay(g.journal, g.dimension) if g.journal else None
    stored, table = stored_calls(g, np.random.default_rng([g.seed, 1])), None
    if runs is not None:
        from kslib.studies.spot_check import checked_calls  # loads SciPy

        table, own = checked_calls(runs, spec, g, np.random.default_rng([g.seed, 2]), task.note)
        if task.insight and own.outputs:
            task.insight.recall(own.u, own.g, own.outputs)  # shows what a table of g alone would hide
    task = replace(task, on_check=partial(keep_check, g, provenance))
    if (earlier := join(g, provenance, stored, table)) is None:
        return task
    # The seed's own numbers may have drawn those calls, and a stage must be independent of them.
    salt = int(digest(stored and stored.keys, provenance.table)[:16], 16)
    return replace(task, earlier=earlier, rng=np.random.default_rng([g.seed, salt]))
