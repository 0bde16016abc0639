"""The cases of a sweep or a table on the screen: a line each, in their order, as they end."""

import time
from collections import Counter
from dataclasses import replace
from pathlib import Path

from rich.text import Text

from kslib import ReliabError
from kslib.questions.verdict import doubt_of_fits, is_settled
from kslib.studies.cases.plan import Plan
from kslib.studies.cases.solving import Cases, Ending
from kslib.studies.cases.summary import record_of, write_summary
from kslib.studies.folders.outdated import SUMMARY_FILE
from kslib.studies.warnings import warnings_of_cases
from reliab_cli.exit_codes import exit_code
from reliab_cli.progress import show_progress
from reliab_cli.solving import Command
from reliab_cli.streams import safe_text
from reliab_cli.summary import answer_in_a_line, duration, print_rows
from reliab_cli.terminal import stdout

_WIDEST_NAME = 40


def run_cases(command: Command, plan: Plan, folder: Path) -> None:
    start, places = time.perf_counter(), {case.spec.name: place for place, case in enumerate(plan.cases)}
    width = min(max(len(case.name) for case in plan.cases), _WIDEST_NAME)
    ended, shown, told = dict[int, Ending](), 0, list[ReliabError]()

    with command.telling_of_errors(plan.spec):
        with show_progress(plan.spec, len(plan.cases)) as progress:

            def on_ending(ending: Ending) -> None:
                nonlocal shown
                ended[places[ending.case.spec.name]] = ending
                progress.on_cases(len(ended))
                if ending.error and not any(error is ending.error for error in told):
                    told.append(ending.error)
                    command.tell_of(ending.error, ending.case.name)
                while shown in ended and not command.as_json:
                    with progress.paused():
                        stdout.print(_line(ended[shown], width), soft_wrap=True)
                    shown += 1

            options = replace(command.options, folder=folder.absolute(), observer=progress)
            endings = Cases(plan, options).run(on_ending)
        write_summary(folder, plan, endings)
        results = [ending.result for ending in endings if ending.result]
        command.results += [each.result.to_dict() if each.result else record_of(each) for each in endings]
        command.codes += map(exit_code, results)
        page = command.write_report(folder)
        if not command.as_json:
            stdout.print(Text.assemble((safe_text(plan.spec.name), "bold"), ": ", _tally(endings)), soft_wrap=True)
            counts = [each.spent for each in endings if each.spent]
            calls, reused = sum(each.calls for each in counts), sum(each.reused_calls for each in counts)
            spent = f"{calls:,}{f' ({reused:,} reused)' * bool(reused)} in {duration(time.perf_counter() - start)}"
            rows = [("calls", spent, ""), *_warnings(endings), ("summary", str(folder / SUMMARY_FILE), "dim")]
            print_rows(rows + [("report", str(page), "dim")] * bool(page))


def _line(ending: Ending, width: int) -> Text:
    name = Text(safe_text(f"{ending.case.name:<{width}}  "))
    if ending.result is None:
        return name + Text(record_of(ending)["status"].replace("_", " "), "bold yellow")
    result = ending.result
    text, style = answer_in_a_line(vars(result), is_settled(result))
    governing = f"  ({result.governing})" if result.governing else ""
    return name + Text(safe_text(text + governing), style)


def _tally(endings: list[Ending]) -> str:
    kinds = Counter(
        "without a result" if not (result := ending.result)
        else "not converged" if not is_settled(result)
        else "converged" if not result.requirement
        else "NOT MET" if not result.requirement["met"]
        else "met only as fitted" if doubt_of_fits(vars(result))
        else "met"
        for ending in endings
    )  # fmt: skip
    return f"{len(endings):,} case{'s' * (len(endings) > 1)}, " + ", ".join(
        f"{n:,} {kind}" for kind, n in kinds.items()
    )


def _warnings(endings: list[Ending]) -> list[tuple[str, str, str]]:
    by_name = [(each.case.name, each.result.warnings if each.result else ()) for each in endings]
    return [("warning", text, "yellow") for text in warnings_of_cases(by_name)]
