"""The folders of a command with several journals. It is continued as a whole, though some of them have finished."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import count
from pathlib import Path

from kslib.evaluation.journal_contents import JOURNAL_FILE
from kslib.files.writing import write_atomically
from kslib.questions.family import model_key, opinion_key
from kslib.questions.question import Question
from kslib.running.identity import Identity, digest
from kslib.running.run import Options
from kslib.running.set_aside import KEY_LENGTH, OTHER_MODELS_FOLDER, folders_of_other_models, holds_calls_of


class Journals:
    """A journal's folder is named after its model, so that it is found again whichever cases are asked for.

    The marker lists the folders that the command has begun. Under `--fresh`, all older ones are set aside already.
    """

    def __init__(self, options: Options, own: Question, of: str) -> None:
        self._options, self._own_model, self._own_opinion = options, model_key(own.problem), opinion_key(own)
        self._path = options.folder and options.folder / f".unfinished-{of}"
        self._begun, self._taken = list[str](), set[Path]()
        if self._path and not options.fresh:
            with suppress(OSError):
                self._begun = self._path.read_text(encoding="utf-8", errors="replace").splitlines()
        self.complete = True
        """False where a part has stopped, or waits for calls."""

    def options_for(self, question: Question) -> Options:
        """For the family of that question."""
        options, home = self._options, self._options.folder
        if self._path is None or home is None:
            return options
        self._taken.add(folder := self._folder_for(question, home))
        if not (begun := (place := str(folder.relative_to(home))) in self._begun):
            self._begun.append(place)
            write_atomically(self._path, "\n".join(self._begun).encode())
        apart = options.apart or (folder != home and len(folder.name) > KEY_LENGTH)
        return replace(options, folder=folder, home=home, apart=apart, resume=options.resume or begun, fresh=False)

    def _folder_for(self, question: Question, home: Path) -> Path:
        model, opinion = model_key(question.problem), opinion_key(question)
        folder = home / OTHER_MODELS_FOLDER / model[:KEY_LENGTH]
        if changes := [new for new, own in zip(opinion, self._own_opinion, strict=True) if new != own]:
            folder = folder.with_name(f"{folder.name}-{digest(changes)[:6]}")
        elif model == self._own_model:
            if home not in self._taken:
                return home
            self._taken.add(folder)
        elif question.problem.model.kind == "manual" and not folder.exists():  # its key changes with `inputs`
            identity, free = Identity.of(question.problem), set(folders_of_other_models(home)) - self._taken
            folder = min((each for each in free if holds_calls_of(each / JOURNAL_FILE, identity)), default=folder)
        names = (folder.name + f"-{number}" * (number > 1) for number in count(1))
        return next(each for each in map(folder.with_name, names) if each not in self._taken)

    def end(self) -> None:
        if self._path and self.complete:
            self._path.unlink(missing_ok=True)


@contextmanager
def journals_of(options: Options, of: str, own: Question) -> Iterator[Journals]:
    """`of` cases or checks. The family of the spec's `own` question has its journal in the command's folder."""
    yield (journals := Journals(options, own, of))
    journals.end()
