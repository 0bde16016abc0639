"""Scores `auto` on problems with known answers. docs/benchmarks.md explains the families and the scores."""

import os

# One thread a run. This must come before NumPy loads.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import argparse
import re
import sys
from pathlib import Path

from . import records, tables
from .families import plan
from .generator import check
from .records import GauntletError, Run
from .running import complete

BASELINE = Path(__file__).parent / "baseline.jsonl.gz"


def positive(text: str) -> int:
    if int(text) < 1:
        raise ValueError
    return int(text)


def natural(text: str) -> int:
    return positive(str(int(text) + 1)) - 1


def pattern(text: str) -> re.Pattern[str]:
    try:
        return re.compile(text)
    except re.error as error:
        raise ValueError from error


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(prog="python -m benchmarks.gauntlet", description=__doc__)
    commands = top.add_subparsers(dest="command", required=True)
    run = commands.add_parser("run", help="make the runs that are still missing, and show them")
    show = commands.add_parser("show", help="score saved runs, and compare them with others")
    answers = commands.add_parser("check", help="test the generator's answers by sampling")
    show.add_argument("file", type=Path, nargs="?", default=BASELINE, help="by default the baseline")
    for each in (run, show):
        each.add_argument("--only", type=pattern, default="", help="a regular expression for FAMILY/PROBLEM")
        each.add_argument("--against", type=Path, default=BASELINE, help="earlier runs; by default the baseline")
        each.add_argument("--problems", action="store_true", help="also give each problem's scores")
    for each in (run, answers):
        each.add_argument("--seed", type=natural, default=1, help="of the generator")
    run.add_argument("--length", type=positive, default=1, help="so many times the seeds and the random problems")
    run.add_argument("--code", default=".", help="the checkout's folder or the git revision whose kslib is scored")
    run.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="replaces a key of every spec")
    run.add_argument("--seconds", type=positive, default=60, help="the most CPU time of a run")
    run.add_argument("--workers", type=positive, default=os.cpu_count() or 1)
    run.add_argument("--out", type=Path, help="by default a file in results/gauntlet, named after the code")
    answers.add_argument("--count", type=positive, default=100, help="of problems")
    answers.add_argument("--batches", type=positive, default=20, help="of 20,000 samples each")
    return top


def chosen(runs: list[Run], only: re.Pattern[str]) -> list[Run]:
    return [run for run in runs if only.search(f"{run.family}/{run.problem}")]


def score(given: argparse.Namespace) -> None:
    header, earlier = records.read(given.against)
    if given.command == "show":
        runs = chosen(records.read(given.file)[1], given.only)
    else:
        cases = [case for case in plan(given.seed, given.length) if given.only.search(f"{case.family}/{case.name}")]
        runs = complete(cases, given.code, given.set, given.seconds, given.workers, given.out) if cases else []
    if not runs:
        raise GauntletError(f"no run's FAMILY/PROBLEM matches `{given.only.pattern}`")
    parts = [tables.failing_runs(runs), *[tables.problem_scores(runs)] * given.problems, tables.family_scores(runs)]
    if given.command == "run" or given.file != given.against:
        parts += [f"From {header.label} to these runs:", tables.differences(chosen(earlier, given.only), runs)]
    print("\n\n".join(parts))


def main() -> int:
    given = parser().parse_args()
    if given.command == "check":
        text, agree = check.report(given.seed, given.count, given.batches)
        print(text)
        return 0 if agree else 1
    try:
        score(given)
    except GauntletError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("interrupted; the same command goes on from here", file=sys.stderr)
        return 130
    return 0


if __name__ == "__main__":
    sys.exit(main())
