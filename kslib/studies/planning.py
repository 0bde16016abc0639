"""Which of a folder's old calls a new run may use, and how."""

import json
import secrets
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from kslib.calls.executors.pending import archive, tables_in
from kslib.calls.ledger.journal import Journal
from kslib.calls.ledger.journal_contents import JOURNAL_FILE, SEVERAL, Contents, Episode, read_journal
from kslib.calls.problem import Problem, physical_columns
from kslib.files.tables import list_names
from kslib.models.program import Program
from kslib.models.templates import LONGEST_NUMBER
from kslib.questions.result import RESULT_FILE
from kslib.spec.models import Spec
from kslib.studies.fingerprints import Identity, has_named_responses, limit_state_fingerprint, settings_fingerprint
from kslib.studies.folders.outdated import previous_of
from kslib.studies.other_models import borrowed_calls, with_calls_from_elsewhere
from kslib.studies.set_aside import OTHER_MODELS_FOLDER, bring_back, keep_trusting, of_model, set_aside

_WORTH_KEEPING_SECONDS = 0.1


@dataclass(frozen=True)
class Reuse:
    resume: bool = False
    retry_failed: bool = False
    learns: bool = False
    """Whether the method can start from calls that it has not asked for."""
    table: str | None = None
    """The fingerprint of the table of runs that it starts from."""
    parted: bool = False
    """Whether it has just left the stored run's path."""
    questions: str | None = None
    """Where several share the calls: the fingerprint of them all. No g is stored then."""
    journalled: bool = True
    """False for calls that are not worth storing."""
    home: Path | None = None
    """The command's folder, if the model's calls may be copied from the others within it."""


def open_journal(folder: Path, spec: Spec, problem: Problem, reuse: Reuse, note: Callable[[str], None]) -> Journal:
    path, identity = folder / JOURNAL_FILE, Identity.of(problem, _last_inputs(folder))
    settings = reuse.questions or settings_fingerprint(spec, problem, reuse.table)
    is_new, by_hand = not path.exists(), problem.model.kind == "manual"
    old = _usable_contents(path, problem, identity, reuse, note)
    columns = physical_columns(problem.inputs)

    def is_same_run() -> bool:
        return old.episode.settings in (settings, None) and old.columns == columns and spec.seed in (old.seed, None)

    def retried() -> int:
        """All calls fail while a licence server is down, for instance."""
        failed = sum(call.fault is not None for call in old.calls.values())
        return failed if reuse.retry_failed or failed == len(old.calls) else 0

    # Further calls would make a method that learns leave the stored run's path, and pay for a new one.
    stays_on_path = reuse.learns and bool(old.calls) and is_same_run() and not (reuse.parted or retried())
    if reuse.resume and reuse.home and not stays_on_path:
        old = with_calls_from_elsewhere(path, old, reuse.home, identity, by_hand, note)
    if reuse.resume and is_new and not (old.calls or by_hand):
        if folder.parent.name == OTHER_MODELS_FOLDER:
            note("one of the cases' or checks' models has no stored calls, so it starts from the beginning")
        else:
            note(f"{folder} has no journal, so the run starts from the beginning")
    seed = spec.seed if spec.seed is not None else draw_seed() if old.seed is None else old.seed
    if opens := reuse.parted or not is_same_run():
        if reuse.resume and (older := of_model(path, old.trusted, identity)):
            old = _with_older(path, older, old.trusted)
        old.episode = Episode(learns=reuse.learns and (reuse.resume or reuse.parted))
    old.episode.settings = settings
    if failed := retried():
        fate = "are left out" if opens and old.episode.learns else "will be tried again"
        note(f"the journal's {failed:,} failed calls {fate}")
        old.forget_failed()
    if old.calls:
        _announce(old, problem, opens, reuse, note)
    old.begin(SEVERAL if reuse.questions else limit_state_fingerprint(problem), problem.model.patience, columns)
    if opens:
        unusable = spec.on_error == "stop" and any(call.fault for call in old.calls.values())
        old.episode.after_losses = unusable or bool(old.forgotten - old.calls.keys())
    old.assumed, borrowed = identity.assumed, None
    if reuse.resume and not (opens or by_hand):
        borrowed = borrowed_calls(path, old, reuse.home if stays_on_path else None, identity, reuse.retry_failed)
    new = replace(
        old, model=identity.model, given=identity.given, seed=seed, responses=has_named_responses(problem)
    )
    journal = Journal(
        path, new, spec.on_error != "stop", reuse.retry_failed, note, opens, borrowed, identity.footprint
    )
    if old.calls or (borrowed and borrowed.calls):
        journal.files.find_doubts((reuse.home or folder).rglob("journal*.jsonl"))
        for doubt in journal.files.doubts:  # now, before further calls are paid for
            note(f"warning: {doubt}")
    return journal


def draw_seed() -> int:
    return secrets.randbits(32)


def _last_inputs(folder: Path) -> dict[str, Any]:
    for file in (folder / RESULT_FILE, previous_of(folder / RESULT_FILE)):
        with suppress(OSError, ValueError, LookupError, TypeError):
            return dict(json.loads(file.read_bytes())["spec"]["inputs"])
    return {}


def _usable_contents(
    path: Path, problem: Problem, identity: Identity, reuse: Reuse, note: Callable[[str], None]
) -> Contents:
    """A journal that the run may not use is set aside."""
    if not path.exists():
        return Contents()
    old, files = read_journal(path), identity.files_in(path)
    changed = files.changed()
    if changed or not identity.made(old.model, old.given, old.assumed):
        trusted = old.trusted
        if old.model:
            for table in tables_in(path.parent):  # each journal numbers its own points
                note(f"the old model's {table.name} is now {archive(table)}")
            keep_trusting(path, trusted := [*trusted, name := set_aside(path)])
            note(f"{_change(old, problem, identity, files.names(changed))}: the old calls are set aside in {name}")
        elif not trusted:  # or else the last start was interrupted, and has left only that list
            note(f"{path.name} has no header, so it is set aside in {set_aside(path)}")
        latest = of_model(path, trusted, identity)[-1:]
        if not latest or (not reuse.resume and read_journal(latest[0]).finished):
            return Contents(trusted=trusted)
        note(f"{latest[0].name} holds calls of the model as it is now, and is the journal again")
        return _with_older(path, latest, trusted)
    if reuse.resume or not old.finished:
        return old
    if old.seconds < _WORTH_KEEPING_SECONDS:
        path.unlink()
        keep_trusting(path, old.trusted)
        return Contents(trusted=old.trusted)
    keep_trusting(path, trusted := [*old.trusted, name := set_aside(path)])
    note(f"starting anew; --resume would have reused the last run's calls, now in {name}")
    return Contents(trusted=trusted)


def _change(old: Contents, problem: Problem, identity: Identity, files: str) -> str:
    change = "a callable may have changed" if problem.model.has_callable else "the model has changed"
    if old.model == identity.model and (names := list_names(identity.differences(old.given)) or files):
        change += f", since it reads {names}"
    return change


def _with_older(path: Path, older: list[Path], trusted: list[str]) -> Contents:
    bring_back(path, older, [name for name in trusted if path.with_name(name) not in older])
    return read_journal(path)


def _announce(old: Contents, problem: Problem, opens: bool, reuse: Reuse, note: Callable[[str], None]) -> None:
    holds = f"the journal holds {len(old.calls):,} calls"
    if reuse.parted:
        note(f"this run asks for other points than the stored one, so it starts again: {holds} to learn from")
    elif not opens:
        note(f"resuming {'the finished run' if old.finished else 'an unfinished run'}: {holds} to reuse")
    elif old.episode.learns:
        note(f"the settings have changed, but not the model: {holds} to learn from")
    else:
        advice = "; with --resume the run would learn from them all" * reuse.learns
        note(f"the settings have changed: {holds}, which are reused only at the very same points{advice}")
    if overlong := _count_overlong(old, problem):
        note(
            f"up to {overlong:,} of them gave the solver a number of over {LONGEST_NUMBER} characters; "
            "if it reads no more than that, as CalculiX does, they are wrong: run with --fresh"
        )


def _count_overlong(old: Contents, problem: Problem) -> int:
    """The first release wrote every digit of a number, however many."""
    if not old.unsigned or not isinstance(problem.model, Program):
        return 0
    names = problem.model.unformatted
    columns = [index for index, column in enumerate(old.columns) if column.partition("[")[0] in names]
    constants = [
        value for name, value in problem.inputs.constants.items() if name in names and isinstance(value, float)
    ]
    written = ((*call.x[columns].tolist(), *constants) for call in old.calls.values())
    return sum(any(len(repr(number)) > LONGEST_NUMBER for number in numbers) for numbers in written)
