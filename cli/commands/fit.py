"""`reliab fit`"""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from kslib import SpecError
from reliab_cli.commands.options import AsJson, Calls, Seed, Settings, with_calls


@with_calls
def fit(
    path: Annotated[
        Path, typer.Argument(metavar="SPEC", help="A YAML file, with a `surrogate` section unless --data is given.")
    ],
    *,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to write: results/NAME by default.")
    ] = None,
    data: Annotated[
        Path | None, typer.Option(metavar="RUNS.csv", help="Fit to these runs, and make no model call.")
    ] = None,
    validation: Annotated[
        Path | None, typer.Option(metavar="RUNS.csv", help="Measure the error on these runs.")
    ] = None,
    output: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="The column of results in those files.")
    ] = None,
    seed: Seed = None,
    settings: Settings = None,
    calls: Calls,
    as_json: AsJson = False,
) -> None:
    """Fit and store a surrogate of the limit state.

    It reports the mean, the variance and Sobol' indices. `reliab predict` and other specs can then use it.
    """
    from kslib.files.writing import to_json
    from kslib.spec.loading import load_spec, load_spec_for_data
    from kslib.studies.fit.fit import fit_to_data, fit_to_model
    from kslib.studies.options import Options
    from reliab_cli.progress import show_progress
    from reliab_cli.streams import results_only_on_stdout

    if data and (calls.workers != 1 or calls.scheduler or calls.resume or calls.fresh or calls.retry_failed):
        raise SpecError(
            "--data makes no model calls: leave out --workers, --scheduler and the options of the ledger"
        )
    if output and not (data or validation):
        raise SpecError("--output names a column of --data or --validation; for the folder, use --out")
    spec = (load_spec_for_data if data else load_spec)(path, settings=settings or (), seed=seed)
    folder = out or Path("results") / spec.name
    if data:
        result = fit_to_data(spec, data, folder, validation=validation, output=output)
    else:
        with results_only_on_stdout(), show_progress(spec) as progress:
            options = Options(folder, observer=progress, **calls._asdict())
            result = fit_to_model(spec, options, validation=validation, output=output)
    if as_json:
        print(to_json(result))
    else:
        _print_summary(result, folder)


def _print_summary(result: dict[str, Any], folder: Path) -> None:
    from rich.text import Text

    from reliab_cli.streams import safe_text
    from reliab_cli.summary import print_rows
    from reliab_cli.terminal import stdout

    source = f"of column {result['output']}" if result["output"] else f"(seed {result['seed']})"
    fitted = f": {result['surrogate']} fitted to {result['points']:,} points {source}"
    stdout.print(Text.assemble((result["name"], "bold"), safe_text(fitted)), soft_wrap=True)
    print_rows([*_rows(result), ("stored in", str(folder), "dim")])


def _rows(result: dict[str, Any]) -> Iterator[tuple[str, str, str]]:
    from reliab_cli.summary import largest_shares

    def shown(value: float | None, digits: int) -> str:
        return "too large to hold" if value is None else f"{value:.{digits}g}"

    yield "mean", shown(result["mean"], 6), ""
    yield "variance", shown(result["variance"], 6), ""
    yield "error", f"{shown(result['error'], 2)} of the variance, by {result['error_method']}", "bold"
    if validation := result["validation"]:
        yield (
            "validation",
            f"{shown(validation['error'], 2)} on {validation['points']:,} other points",
            "bold",
        )
    elements = result["sobol_first_elements"]
    shares = {name: share for name, share in result["sobol_first"].items() if name not in elements}
    shares |= {f"{name}[{i}]": share for name in elements for i, share in enumerate(elements[name])}
    yield "Sobol'", largest_shares(shares), ""
    yield from (("warning", warning, "yellow") for warning in result["warnings"])
