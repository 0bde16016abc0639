"""A command with several journals is continued as a whole, though some of them have finished."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from kslib.files.writing import write_atomically
from kslib.running.run import Options
from kslib.running.set_aside import OTHER_MODELS_FOLDER

_KEY_LENGTH = 12


class Journals:
    """A journal's folder is named after its model, so that it is found again whichever cases are asked for.

    The marker lists the folders that the command has begun. Under `--fresh`, all older ones are set aside already.
    """

    def __init__(self, options: Options, own_model: str, of: str) -> None:
        self._options, self._own = options, own_model
        self._path = options.folder and options.folder / f".unfinished-{of}"
        self._begun, self._uses = list[str](), Counter[str]()
        if self._path and not options.fresh:
            with suppress(OSError):
                self._begun = self._path.read_text(encoding="utf-8", errors="replace").splitlines()
        self.complete = True
        """False where a part has stopped, or waits for calls."""

    def options_for(self, model: str) -> Options:
        """For the next family of that model. Another seed or method makes a second one."""
        options, self._uses[model] = self._options, self._uses[model] + 1
        if self._path is None or options.folder is None:
            return options
        name = model[:_KEY_LENGTH] + f"-{self._uses[model]}" * (self._uses[model] > 1)
        place = Path() if name == self._own[:_KEY_LENGTH] else Path(OTHER_MODELS_FOLDER, name)
        if not (begun := str(place) in self._begun):
            self._begun.append(str(place))
            write_atomically(self._path, "\n".join(self._begun).encode())
        return replace(options, folder=options.folder / place, resume=options.resume or begun, fresh=False)

    def end(self) -> None:
        if self._path and self.complete:
            self._path.unlink(missing_ok=True)


@contextmanager
def journals_of(options: Options, of: str, own_model: str = "") -> Iterator[Journals]:
    """`of` cases or checks. The `own_model` has its journal in the command's folder itself."""
    yield (journals := Journals(options, own_model, of))
    journals.end()
