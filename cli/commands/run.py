"""`reliab run`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from kslib import CallsPending, ModelError, ReliabError, SpecError
from reliab_cli.commands.options import (
    AsJson,
    Fresh,
    Method,
    Resume,
    RetryFailed,
    Scheduler,
    Seed,
    Settings,
    Workers,
)

if TYPE_CHECKING:
    from kslib import Result, Spec

REQUIREMENT_MISSED, NOT_CONVERGED = 1, 4
_WORST_FIRST = (
    SpecError.exit_code,
    ModelError.exit_code,
    CallsPending.exit_code,
    NOT_CONVERGED,
    REQUIREMENT_MISSED,
    0,
)


def run(
    paths: Annotated[list[Path], typer.Argument(metavar="SPEC...", help="The YAML files to solve.")],
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where to write: results/NAME by default, DIR/NAME for several specs."),
    ] = None,
    seed: Seed = None,
    method: Method = None,
    settings: Settings = None,
    workers: Workers = 1,
    scheduler: Scheduler = None,
    resume: Resume = False,
    fresh: Fresh = False,
    retry_failed: RetryFailed = False,
    data: Annotated[
        Path | None, typer.Option(metavar="RUNS.csv", help="Start from these runs, which were made elsewhere.")
    ] = None,
    report: Annotated[bool, typer.Option("--report", help="Also write report.html.")] = False,
    as_json: AsJson = False,
) -> None:
    """Estimate the failure probability.

    The same command continues a run that was interrupted. Exit codes: 0 converged or `require` met,
    1 `require` missed, 2 bad spec or usage, 3 the model failed, 4 not converged, 5 calls by hand are
    pending, 130 interrupted.
    """
    from kslib import load_spec
    from kslib.files.writing import to_json
    from kslib.running.evaluation import check_arguments
    from reliab_cli.streams import print_error
    from reliab_cli.summary import print_summary

    check_arguments(workers, scheduler, resume, fresh, retry_failed)
    codes, specs, results = [], [], []
    for path in paths:  # every misspelling shows now, and not after the first spec's hours
        try:
            specs.append(load_spec(path, settings=settings or (), method=method, seed=seed))
        except ReliabError as error:
            print_error(error)
            codes.append(error.exit_code)
    for spec, folder in zip(specs, _folders(specs, out, several=len(paths) > 1), strict=True):
        try:
            result = _solve(
                spec,
                folder,
                workers=workers,
                scheduler=scheduler,
                resume=resume,
                fresh=fresh,
                retry_failed=retry_failed,
                data=data,
            )
            results.append(result)
            codes.append(_exit_code(result))
            page = _write_report(folder) if report else None
            if not as_json:
                print_summary(result, folder, page, spaced=len(results) > 1)
        except CallsPending as pending:
            _tell_of(pending, spec, fresh)
            codes.append(pending.exit_code)
        except ReliabError as error:
            print_error(f"{spec.file}: {error}" if isinstance(error, ModelError) else error)
            codes.append(error.exit_code)
    if as_json and results:
        documents = [result.to_dict() for result in results]
        print(to_json(documents if len(paths) > 1 else documents[0]))
    raise typer.Exit(min(codes, key=_WORST_FIRST.index))


def _folders(specs: "list[Spec]", out: Path | None, several: bool) -> list[Path]:
    seen: dict[str, Spec] = {}
    for spec in specs:
        if (first := seen.setdefault(spec.name.casefold(), spec)) is not spec:
            raise SpecError(
                f"{first.file} and {spec.file} are both called `{spec.name}`, and would share a folder: "
                "give one another `name`"
            )
    return [out if out and not several else (out or Path("results")) / spec.name for spec in specs]


def _solve(spec: "Spec", folder: Path, **options: Any) -> "Result":
    import kslib
    from reliab_cli.progress import show_progress
    from reliab_cli.streams import results_only_on_stdout
    from reliab_cli.terminal import stderr

    try:
        with results_only_on_stdout(), show_progress(spec) as progress:
            return kslib.run(spec, out=folder, observer=progress, **options)
    except KeyboardInterrupt:
        command = "without --fresh, the same command" if options["fresh"] else "the same command"
        stderr.print(f"The finished calls are stored; {command} continues the run.", soft_wrap=True)
        raise


def _tell_of(pending: CallsPending, spec: "Spec", fresh: bool) -> None:
    from rich.text import Text

    from reliab_cli.streams import safe_text
    from reliab_cli.terminal import stderr

    stderr.print(Text(safe_text(f"{spec.name}: {pending}" + " Leave out --fresh then." * fresh)), soft_wrap=True)


def _write_report(folder: Path) -> Path:
    from reliab_cli.report.page import write_report

    return write_report(folder)


def _exit_code(result: "Result") -> int:
    from kslib.running.verdict import is_settled

    if not is_settled(result):
        return NOT_CONVERGED
    return REQUIREMENT_MISSED if result.requirement and not result.requirement["met"] else 0
