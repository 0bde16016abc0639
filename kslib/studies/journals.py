"""The folders of a command with several journals. It is continued as a whole, though some of them have finished."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from kslib.calls.ledger.journal_contents import JOURNAL_FILE
from kslib.files.writing import write_atomically
from kslib.studies.family import model_key
from kslib.studies.fingerprints import Identity, digest
from kslib.studies.other_models import KEY_LENGTH, folders_of_other_models
from kslib.studies.question import Question
from kslib.studies.run import Options
from kslib.studies.set_aside import OTHER_MODELS_FOLDER, holds_calls_of


class Journals:
    """A journal's folder is named after its model, so that it is found again whichever cases are asked for.

    Where the command asks for a model with several seeds or methods, each of those opinions has a folder too.
    The marker lists the folders that the command has begun. Under `--fresh`, all older ones are set aside already.
    """

    def __init__(self, options: Options, of: str, own: Question, questions: Iterable[Question]) -> None:
        self._options, self._own_model, self._own_opinion = options, model_key(own.problem), _opinion(own)
        self._opinions = defaultdict[str, set[str]](set)
        for question in questions:
            self._opinions[model_key(question.problem)].add(_opinion(question))
        self._path = options.folder and options.folder / f".unfinished-{of}"
        self._begun, self._folders = list[str](), dict[tuple[str, str], Path]()
        if self._path and not options.fresh:
            with suppress(OSError):
                self._begun = self._path.read_text(encoding="utf-8", errors="replace").splitlines()
        self._unfinished = set(self._begun)
        self.complete = True
        """False where a part has stopped, or waits for calls."""

    def options_for(self, question: Question, beside: Path | None = None) -> Options:
        """For the family of that question, which may be solved `beside` another whose folder is open."""
        options, home = self._options, self._options.folder
        if self._path is None or home is None:
            return options
        key = model_key(question.problem), _opinion(question)
        folder = self._folders[key] = self._folders.get(key) or self._folder_for(question, home, *key)
        if folder == beside:
            folder = home / OTHER_MODELS_FOLDER / f"{key[0][:KEY_LENGTH]}-{digest(question.label)[:6]}"
        if (place := str(folder.relative_to(home))) not in self._begun:
            self._begun.append(place)
            write_atomically(self._path, "\n".join(self._begun).encode())
        apart = folder != home and len(folder.name) > KEY_LENGTH
        resume = options.resume or place in self._unfinished
        return replace(options, folder=folder, home=home, apart=apart, resume=resume, fresh=False)

    def _folder_for(self, question: Question, home: Path, model: str, opinion: str) -> Path:
        folder = home / OTHER_MODELS_FOLDER / model[:KEY_LENGTH]
        apart = folder.with_name(f"{folder.name}-{opinion}")
        if len(self._opinions[model]) > 1 or (opinion != self._own_opinion and apart.is_dir()):
            return apart
        if model == self._own_model:
            return home
        if question.problem.model.kind == "manual" and not folder.exists():  # its key changes with `inputs`
            identity = Identity.of(question.problem)
            free = set(folders_of_other_models(home)) - set(self._folders.values())
            return min((each for each in free if holds_calls_of(each / JOURNAL_FILE, identity)), default=folder)
        return folder

    def end(self) -> None:
        if self._path and self.complete:
            self._path.unlink(missing_ok=True)


def _opinion(question: Question) -> str:
    return digest(question.spec.seed, question.spec.method.name)[:6]


@contextmanager
def journals_of(options: Options, of: str, own: Question, questions: Iterable[Question]) -> Iterator[Journals]:
    """`of` cases or checks. The model of the spec's `own` question has its journal in the command's folder."""
    yield (journals := Journals(options, of, own, questions))
    journals.end()
