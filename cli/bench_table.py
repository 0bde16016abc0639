"""A study as text: one table of accuracy, one of trust and cost, and what went wrong."""

import sys
from collections import Counter
from collections.abc import Iterator

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from kslib.studies.bench.scores import Totals
from kslib.studies.bench.study import ScoredCase, Study
from reliab_cli.streams import safe_text

_STYLES = {"passed": "green", "missed": "bold red", "crashed": "bold red", "unchecked": "dim"}


def print_study(study: Study, stderr: bool = False) -> None:
    # No width of its own: rich would cut figures short to fit a narrow terminal, or a pipe.
    console = Console(
        file=sys.stderr if stderr else sys.stdout, width=1000, markup=False, emoji=False, highlight=False
    )
    accuracy = _table("method", "mean pf", "bias", "CoV", "stated", "RMSE", "worst (seed)", "verdict")
    trust = _table("converged", "crashed", "≤10% off", "held", ">2× off", "calls", "median", "seconds")
    for case in study.cases:
        accuracy.add_row(safe_text(case.case.label), *_accuracy_cells(case))
        trust.add_row(safe_text(case.case.label), *_trust_cells(case.totals))
    if len(study.cases) > 1:
        trust.add_section()
        trust.add_row("all", *_trust_cells(study.overall))
    console.print(accuracy, "", trust, sep="\n")
    for case in study.cases:
        for remark in _remarks(case):
            console.print(safe_text(f"{case.case.label}: {remark}"), soft_wrap=True)


def _table(*headers: str) -> Table:
    table = Table("case", box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for header in headers:
        table.add_column(header, justify="right")
    return table


def _accuracy_cells(case: ScoredCase) -> list[str | Text]:
    figures = case.accuracy
    worst = "-" if figures.worst_seed is None else f"{_cell(figures.worst_ratio, '#.3g')} ({figures.worst_seed})"
    return [
        case.case.spec.method.name,
        _cell(figures.mean_pf, ".3e"),
        _percent(figures.bias, "+"),
        _percent(figures.cov),
        _percent(figures.stated_cov),
        _percent(figures.rmse),
        worst,
        Text(case.verdict, _STYLES[case.verdict]),
    ]


def _trust_cells(totals: Totals) -> list[str]:
    return [
        f"{totals.runs - totals.crashed - totals.not_converged}/{totals.runs}",
        str(totals.crashed),
        _cell(totals.within_10_percent, ".0%"),
        _cell(totals.coverage, ".0%"),
        _cell(totals.confidently_wrong, "d"),
        _cell(totals.mean_calls, ",.0f"),
        _cell(totals.median_calls, ",.0f"),
        _cell(totals.mean_seconds, ".2f"),
    ]


def _remarks(case: ScoredCase) -> Iterator[str]:
    yield from case.misses
    for status, count in Counter(run.status for run in case.runs if not (run.converged or run.crashed)).items():
        yield f"{count} of {len(case.runs)} runs ended as {status}"
    if crash := next((run for run in case.runs if run.crashed), None):
        yield f"the first crash, with seed {crash.seed}: {crash.error}"


def _cell(value: float | None, form: str) -> str:
    return "-" if value is None else format(value, form)


def _percent(share: float | None, sign: str = "") -> str:
    if share is not None and abs(share) >= 100:
        return f"{100 * share:{sign}.0e}%"
    return _cell(share, f"{sign}.1%")
