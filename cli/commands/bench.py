"""`reliab bench`: repeat specs over seeds, and score them against their references."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from kslib.errors import ModelError, StorageError
from reliab_cli.commands.options import AsJson, Method, Settings, Sweeps

if TYPE_CHECKING:
    from kslib.studies.bench.cases import Case
    from kslib.studies.bench.study import Study

BENCH_FILE = "bench.json"


def bench(
    specs: Annotated[list[Path], typer.Argument(metavar="SPEC", help="The specs to repeat.")],
    repeats: Annotated[int, typer.Option(min=1, max=100_000, metavar="N", help="Runs of each case.")] = 10,
    seed: Annotated[
        int | None, typer.Option(metavar="N", help="The first seed. By default the spec's, or 0.")
    ] = None,
    method: Method = None,
    settings: Settings = None,
    sweeps: Sweeps = None,
    workers: Annotated[
        int | None, typer.Option(min=1, max=512, metavar="N", help="Runs at once. By default one a core.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write bench.json, with every run, for `reliab report`."),
    ] = None,
    junit: Annotated[Path | None, typer.Option(metavar="FILE", help="Write JUnit XML, for CI.")] = None,
    as_json: AsJson = False,
) -> None:
    """Repeat specs over seeds and score them. Exits 1 where one misses its reference."""
    from kslib.errors import INTERNAL_ERROR
    from kslib.files.writing import to_json, write_atomically
    from kslib.studies.bench.cases import check_models, plan_cases
    from kslib.studies.bench.junit import junit_xml
    from kslib.studies.folders.outdated import publish_result, withdraw_result
    from reliab_cli.bench_table import print_study
    from reliab_cli.streams import print_error, results_only_on_stdout

    cases = plan_cases(specs, settings=settings or (), sweeps=sweeps or (), method=method, seed=seed)
    with results_only_on_stdout():
        check_models(cases)
        _print_doubts(cases)
        for file in filter(None, (out and out / BENCH_FILE, junit)):
            _make_room(file)
        if out:
            withdraw_result(out / BENCH_FILE, side_files=False)  # those belong to a run's or a fit's result
        study = _run_study(cases, repeats, workers)

    if as_json:
        typer.echo(to_json(study.to_dict()))
    else:
        print_study(study)
    if out:
        publish_result(out / BENCH_FILE, study.to_dict())
    if junit:
        write_atomically(junit, junit_xml(study).encode())
    if defects := [run.error for case in study.cases for run in case.runs if run.met_a_defect]:
        print_error(defects[0])
        raise typer.Exit(INTERNAL_ERROR)
    verdicts = {case.verdict for case in study.cases}
    raise typer.Exit(1 if "missed" in verdicts else ModelError.exit_code if "crashed" in verdicts else 0)


def _print_doubts(cases: "list[Case]") -> None:
    from kslib.spec.warnings import spec_warnings
    from reliab_cli.streams import safe_text
    from reliab_cli.terminal import stderr

    cautions = (f"{case.spec.name}: warning: {caution}" for case in cases for caution in spec_warnings(case.spec))
    for caution in dict.fromkeys(cautions):  # once for a whole sweep
        stderr.print(safe_text(caution), soft_wrap=True)


def _make_room(file: Path) -> None:
    """Find out now, not after hours of runs, whether the file can be written."""
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise StorageError(f"the folder {file.parent} cannot be made: {error.strerror}") from None
    if file.exists() and not file.is_file():
        raise StorageError(f"{file} exists and is not a plain file; name another")
    if not os.access(file.parent, os.W_OK):
        raise StorageError(f"the folder {file.parent} is not writable; name another")


def _run_study(cases: "list[Case]", repeats: int, workers: int | None) -> "Study":
    from contextlib import closing

    from loky import cpu_count
    from rich.progress import MofNCompleteColumn, Progress

    from kslib.studies.bench.records import RunRecord
    from kslib.studies.bench.runner import run_cases
    from kslib.studies.bench.study import score_study
    from reliab_cli.bench_table import print_study
    from reliab_cli.streams import safe_text
    from reliab_cli.terminal import stderr

    runs: list[list[RunRecord]] = [[] for _ in cases]
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    progress = Progress(*columns, console=stderr, transient=True, disable=not stderr.is_terminal)
    bar = progress.add_task("runs", total=len(cases) * repeats)
    try:
        with progress, closing(run_cases(cases, repeats, workers or cpu_count())) as finished:
            for index, record in finished:
                runs[index].append(record)
                progress.advance(bar)
                done = len(runs[index])
                if not stderr.is_terminal and (done == repeats or done % max(repeats // 4, 5) == 0):
                    stderr.print(f"{safe_text(cases[index].label)}: {done} of {repeats} runs")
    except KeyboardInterrupt:
        if any(runs):
            print_study(score_study(cases, runs), stderr=True)
        raise
    return score_study(cases, runs)
