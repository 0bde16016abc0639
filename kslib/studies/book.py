"""A model's ledger, and what one command has done with it."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, field

from kslib.calls.executors.answers import take_in_answers
from kslib.calls.executors.pending import archive, tables_in
from kslib.calls.ledger.identity import Identity, digest
from kslib.calls.ledger.ledger import Ledger
from kslib.calls.ledger.records import Part
from kslib.calls.ledger.shelf import Shelf, model_of, own_ledger
from kslib.files.records import read_records
from kslib.models.program import Program
from kslib.studies.options import Options
from kslib.studies.question import Question


@dataclass
class Book:
    ledger: Ledger
    learns_from: int
    """The first part that the command's questions have made or learned from."""
    listed: dict[str, set[int]] = field(default_factory=dict)
    """By folder, the points of a table that someone is still filling in."""
    met: set[int] = field(default_factory=set)
    """The rows that the questions have asked for."""

    @classmethod
    def in_memory(cls, question: Question) -> "Book":
        ledger = Ledger(None, footprint := question.problem.model.footprint)
        ledger.keep_files(dict(footprint.known))
        return cls(ledger, 0)

    @classmethod
    def of_folder(
        cls,
        questions: Sequence[Question],
        is_own: bool,
        options: Options,
        seed: int | None,
        note: Callable[[str], None],
    ) -> "Book":
        """For the `questions` of one model, with the calls that were made by hand since the last command."""
        assert options.folder is not None
        folder, problem, tolerant = options.folder, questions[0].problem, questions[0].spec.on_error != "stop"
        shelf, by_hand = Shelf(folder, note), problem.model.kind == "manual"
        identity = Identity.of(problem)
        if is_own and tables_in(folder) and model_of(own := own_ledger(folder)) not in (identity.model, None):
            with closing(Ledger(own)) as other:
                other.load(read_records(own))
                take_in_answers(other, folder, tolerant, note)
        path, displaces = shelf.find(problem, identity, is_own)
        for table in tables_in(folder) if displaces or (options.fresh and is_own) else ():
            note(f"the old model's {table.name} is now {archive(table)}")  # each ledger numbers its own points
        resume = options.resume or options.retry_failed or by_hand
        ledger = shelf.open(path, [question.problem for question in questions], resume, options.retry_failed, seed)
        if options.resume and not (ledger.blocks or by_hand):
            note(f"{folder} holds no calls of the model, so the run starts from the beginning")
        first = 0 if ledger.records["command"][-1]["resume"] else ledger.next_part
        with closing(ledger):
            return cls(ledger, first, take_in_answers(ledger, folder, tolerant, note))

    def terms(self, question: Question, identity: Identity, key: str, has_parted: bool) -> Part:
        """A question with the `key` of a stored one starts from the same calls, unless it `has_parted`."""
        problem, spec = question.problem, question.spec
        # One with another target or budget goes the same way for as long as it can.
        exact = key + digest(spec.target_cov, spec.max_calls, spec.require)[:6]
        alike = [part for part in self.ledger.parts.values() if part.question.startswith(key)]
        same = max(alike, key=lambda part: (part.question == exact, part.number), default=None)
        self.learns_from = min(self.learns_from, same.learns_from) if same else self.learns_from
        repeats = None if has_parted else same
        return Part(
            reads=identity.reads,
            assumed=identity.assumed,
            patience=problem.model.patience,
            tolerant=question.spec.on_error != "stop",
            responses=problem.limit_state is not None and not isinstance(problem.model, Program),
            question=exact,
            opinion=question.setting[2],
            learns_from=repeats.learns_from if repeats else self.learns_from,
            origin=repeats.origin if repeats else self.ledger.next_part,
        )
