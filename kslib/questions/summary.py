"""What lists the cases: summary.csv for a spreadsheet, and cases.json for the report."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from kslib.errors import CallsPending
from kslib.files.tables import write_table
from kslib.questions.case_table import Plan
from kslib.questions.cases import Ending
from kslib.running.outdated import CASES_FILE, CASES_FOLDER, SUMMARY_FILE, publish_result
from kslib.running.result import package_versions

FORMAT_VERSION = 1
_COLUMNS = ("status", "pf", "low", "high", "beta", "met", "calls")
_KEYS = ("status", "pf", "beta", "cov", "interval", "verified", "requirement", "calls", "governing", "warnings")
_OF_A_CHECK = ("status", "verified", "pf", "beta", "interval", "requirement")


def write_summary(folder: Path, plan: Plan, endings: Sequence[Ending]) -> None:
    records = [record_of(ending) for ending in endings]
    titles, governed = list(plan.cases[0].values), plan.spec.checks is not None
    header = ["name", *(f"inputs.{title}" if title in _COLUMNS else title for title in titles), *_COLUMNS]
    rows = (_row(record) + [record["governing"]] * governed for record in records)
    write_table(folder / SUMMARY_FILE, [header + ["governing"] * governed, *rows])
    document = {"format_version": FORMAT_VERSION, "kind": "cases", "name": plan.spec.name, "swept": plan.swept}
    document |= {"cases": records, "spec": plan.spec.as_mapping(), "versions": package_versions()}
    publish_result(folder / CASES_FILE, document)


def record_of(ending: Ending) -> dict[str, Any]:
    case, result = ending.case, ending.result
    record = {"name": case.name, "folder": f"{CASES_FOLDER}/{case.spec.name}", "values": case.values}
    if result is None:
        status = "pending" if isinstance(ending.error, CallsPending) else "model_failed"
        return (
            record
            | dict.fromkeys(_KEYS)
            | {"status": status, "calls": ending.spent and ending.spent.calls, "warnings": [str(ending.error)]}
        )
    checks = result.checks and {
        name: {key: each[key] for key in _OF_A_CHECK} for name, each in result.checks.items()
    }
    return record | {key: getattr(result, key) for key in _KEYS} | {"checks": checks}


def _row(record: dict[str, Any]) -> list[Any]:
    met = record["requirement"] and str(record["requirement"]["met"]).lower()
    answer = [record["status"], record["pf"], *(record["interval"] or (None, None)), record["beta"], met]
    return [record["name"], *record["values"].values(), *answer, record["calls"]]
