"""What `run` and `design` share: several specs, each in its folder, with progress, a summary and an exit code."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from rich.text import Text

from kslib import CallsPending, ModelError, ReliabError, Result, Spec, SpecError, load_spec
from kslib.files.writing import to_json
from kslib.studies.options import Options
from reliab_cli.exit_codes import exit_code, worst
from reliab_cli.progress import show_progress
from reliab_cli.streams import print_error, results_only_on_stdout, safe_text
from reliab_cli.summary import print_summary
from reliab_cli.terminal import stderr

T = TypeVar("T")


@dataclass
class Command:
    """One command. `options` has the folder of `--out`, if that is given."""

    paths: list[Path]
    options: Options
    report: bool
    as_json: bool
    codes: list[int] = field(default_factory=list)
    results: list[dict[str, Any]] = field(default_factory=list)

    def load(self, read: Callable[[Path], T], spec_of: Callable[[T], Spec]) -> list[tuple[T, Path]]:
        """Each valid spec with its folder. Every misspelling shows now, and not after the first spec's hours."""
        options, loaded, seen = self.options, [], dict[str, Spec]()
        options.check()
        for path in self.paths:
            try:
                loaded.append(read(path))
            except ReliabError as error:
                print_error(error)
                self.codes.append(error.exit_code)
        for spec in map(spec_of, loaded):
            if (first := seen.setdefault(spec.name.casefold(), spec)) is not spec:
                raise SpecError(
                    f"{first.file} and {spec.file} are both called `{spec.name}`, and would share a folder: "
                    "give one another `name`"
                )
        out, alone = options.folder, len(self.paths) == 1
        return [(each, out if out and alone else (out or Path("results")) / spec_of(each).name) for each in loaded]

    def solve_each(
        self,
        solve: Callable[[Spec, Options], Result],
        settings: Sequence[str],
        method: str | None,
        seed: int | None,
    ) -> None:
        read = partial(load_spec, settings=settings, method=method, seed=seed)
        for spec, folder in self.load(read, lambda spec: spec):
            self._solve(spec, folder, solve)

    def _solve(self, spec: Spec, folder: Path, solve: Callable[[Spec, Options], Result]) -> None:
        with self.telling_of_errors(spec):
            with results_only_on_stdout(), show_progress(spec) as progress:
                result = solve(spec, replace(self.options, folder=folder.absolute(), observer=progress))
            self.results.append(result.to_dict())
            self.codes.append(exit_code(result))
            page = self.write_report(folder)
            if not self.as_json:
                print_summary(result, folder, page, spaced=len(self.results) > 1)

    @contextmanager
    def telling_of_errors(self, spec: Spec) -> Iterator[None]:
        try:
            yield
        except KeyboardInterrupt:
            command = "without --fresh, the same command" if self.options.fresh else "the same command"
            stderr.print(f"The finished calls are stored; {command} continues the run.", soft_wrap=True)
            raise
        except ReliabError as error:
            self.tell_of(error, spec.name if isinstance(error, CallsPending) else str(spec.file))

    def tell_of(self, error: ReliabError, place: str) -> None:
        self.codes.append(error.exit_code)
        if isinstance(error, CallsPending):
            advice = " Leave out --fresh then." * self.options.fresh
            stderr.print(Text(safe_text(f"{place}: {error}{advice}")), soft_wrap=True)
        else:
            print_error(f"{place}: {error}" if isinstance(error, ModelError) else error)

    def write_report(self, folder: Path) -> Path | None:
        if not self.report:
            return None
        from reliab_cli.report.page import write_report

        return write_report(folder)

    def end(self, as_list: bool = False) -> int:
        """The exit code."""
        if self.as_json and self.results:
            print(to_json(self.results if as_list or len(self.paths) > 1 else self.results[0]))
        return worst(self.codes)
