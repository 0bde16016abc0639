"""The report of a benchmark."""

from typing import Any

from reliab_cli.report import bench_figures
from reliab_cli.report.document import Cell, Document, number, percent, probability
from reliab_cli.report.spec_sections import versions


def bench_report(study: dict[str, Any]) -> Document:
    cases, overall = study["cases"], study["overall"]
    names = list(dict.fromkeys(case["name"] for case in cases))
    subject = ", ".join(names) if len(names) <= 3 else f"{len(names)} problems"
    document = Document(
        f"{subject} over {' and '.join(study['sweep'])}" if study["sweep"] else f"Benchmark of {subject}"
    )
    checked = any(case["verdict"] != "unchecked" for case in cases)
    document.answer(
        {
            "verdict": ("passed" if study["passed"] else "missed") if checked else "unchecked",
            "runs": number(overall["runs"]),
            "median calls": _whole(overall["median_calls"]),
            "within 10%": percent(overall["within_10_percent"]),
            "intervals that hold": percent(overall["coverage"]),
            "confidently wrong": number(overall["confidently_wrong"]),
            "not converged": number(overall["not_converged"]),
        }
    )
    for case in cases:
        for miss in case["misses"]:
            document.paragraph(f"{case['label']}: {miss}.", "bad")

    document.heading("Scores")
    header = ["case", "method", "verdict", "reference", "mean pf", "bias", "RMSE", "held", "calls"]
    document.table(header, map(_score_row, cases), text_columns=3)
    document.paragraph(
        "Bias and RMSE are relative to the reference. Held is the share of 95% intervals that contain it. "
        "A run is confidently wrong if it converged while off by more than a factor of 2.",
        "note",
    )
    if figure := bench_figures.scatter(cases):
        document.heading("Scatter of the estimates")
        caption = "Each run with its 95% interval, over the reference, or over the mean where there is none."
        if len(cases) > bench_figures.MAX_CASES:
            caption += f" Only the first {bench_figures.MAX_CASES} cases are drawn."
        document.figure("scatter", figure, caption)
    if figure := bench_figures.error_against_cost(cases):
        document.heading("Error against cost")
        document.figure("cost", figure, "A point a case. Lower and further left is better.")
    for index, key in enumerate(study["sweep"], start=1):
        document.heading(f"Sweep of {key}")
        caption = "Means over the runs, and the relative RMSE, or the CoV where there is no reference."
        document.figure(f"sweep-{index}", bench_figures.sweep(cases, key), caption)

    document.heading("To repeat it")
    last = study["seed"] + study["repeats"] - 1
    document.paragraph(f"The seeds ran from {study['seed']} to {last}. bench.json holds each case's spec.")
    document.paragraph(versions(study), "note")
    return document


def _score_row(case: dict[str, Any]) -> list[Cell]:
    score = case["score"]
    return [
        case["label"],
        case["method"],
        case["verdict"],
        probability(case["reference"] and case["reference"]["pf"]),
        probability(score["mean_pf"]),
        *(percent(score[key]) for key in ("bias", "rmse", "coverage")),
        _whole(score["mean_calls"]),
    ]


def _whole(calls: float | None) -> str:
    return number(None if calls is None else round(calls))
