"""Scores and comparisons as text. The tables are Markdown."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from . import scores
from .comparison import MEASURES, Difference, comparable, compare
from .records import Run, by_family

Row = dict[str, str]


def _table(rows: Sequence[Row]) -> str:
    widths = {title: max(len(title), *(len(row[title]) for row in rows)) for title in rows[0]}
    lines = [{title: title for title in widths}, {title: "-" * width for title, width in widths.items()}, *rows]
    return "\n".join(
        "| " + " | ".join(line[title].ljust(width) for title, width in widths.items()) + " |" for line in lines
    )


def _count(values: Sequence[float]) -> str:
    return f"{sum(values):,} of {len(values):,}" if values else ""


def _own_time(runs: Sequence[Run]) -> float:
    return float(np.median([run.own_seconds for run in runs]))


def _scores(runs: Sequence[Run]) -> Row:
    held, calls = scores.intervals(runs), scores.values(scores.calls, runs)
    return {
        "converged": _count(scores.values(scores.converged, runs)),
        "intervals held": _count(held) + " !" * scores.too_few_hold(held),
        "2× off": str(sum(map(scores.far_off, runs))),
        "hidden, not met": _count(scores.values(scores.unmet, runs)),
        "other faults": str(sum(map(scores.other_faults, runs))),
        "median calls": f"{np.median(calls):,.0f}" if calls else "",
        "90% calls": f"{np.percentile(calls, 90, method='inverted_cdf'):,.0f}" if calls else "",
        "own s (most)": f"{_own_time(runs):.1f} ({max(run.own_seconds for run in runs):.1f})",
    }


def _details(runs: Sequence[Run]) -> Row:
    errors = [(each.value or 0) / each.truth - 1 for run in runs if scores.converged(run) for each in run.answers]
    return {
        "mean calls": f"{np.mean([run.calls for run in runs]):,.0f}",
        "RMSE": f"{math.sqrt(np.mean(np.square(errors))):.1%}" if errors else "",
        "silence s": f"{max(run.silence for run in runs):.0f}",
        "MB": f"{max(run.megabytes for run in runs):,}",
    }


def _by_problem(runs: Sequence[Run]) -> dict[str, list[Run]]:
    problems = defaultdict(list)
    for run in runs:
        problems[f"{run.family}/{run.problem}"].append(run)
    return problems


def family_scores(runs: Sequence[Run]) -> str:
    table = _table([{"family": family} | _scores(own) for family, own in by_family(runs).items()])
    minutes = sum(run.own_seconds + run.model_seconds for run in runs) / 60
    warning = f" ! marks fewer than {scores.TRUSTED_SHARE:.0%}, beyond chance." * ("!" in table)
    return f"{table}\n\n{len(runs):,} runs in {minutes:.1f} minutes of CPU time.{warning}"


def problem_scores(runs: Sequence[Run]) -> str:
    return _table([{"problem": name} | _scores(own) | _details(own) for name, own in _by_problem(runs).items()])


def failing_runs(runs: Sequence[Run]) -> str:
    lines = []
    for name, own in _by_problem(runs).items():
        seeds = defaultdict(list)
        for run in own:
            for failure in scores.failures(run):
                seeds[failure].append(str(run.seed))
        if seeds:
            lines.append(f"  {name}: " + "; ".join(f"{text} ({', '.join(each)})" for text, each in seeds.items()))
    return "\n".join(["Failing runs, with their seeds:", *lines]) if lines else "No run failed."


def _change(difference: Difference) -> str:
    if difference.measure == "calls":
        return f"×{math.exp(difference.after - difference.before):.2f}"
    return f"{difference.before:.0%} to {difference.after:.0%}"


def differences(before: Sequence[Run], after: Sequence[Run]) -> str:
    """Own time is not tested, since the machine and its load shift that of all runs at once."""
    found, rows = compare(before, after), []
    for family, old, new, paired in comparable(before, after):
        row = {"family": family, "runs": f"{len(new):,} pairs" if paired else f"{len(old):,} and {len(new):,}"}
        row |= dict.fromkeys(MEASURES, "")
        row |= {each.measure: _change(each) + " *" * bool(each.verdict) for each in found if each.family == family}
        rows.append(row | {"own s": f"{_own_time(old):.1f} to {_own_time(new):.1f}"})
    if not rows:
        return "The two have no runs that can be compared."
    lines = [
        f"* {each.family}, {each.measure}: {each.verdict}, {_change(each)} (p {_chance(each)})"
        for each in found
        if each.verdict
    ]
    return "\n".join([_table(rows), "", *(lines or ["No difference exceeds chance."])])


def _chance(difference: Difference) -> str:
    return "< 0.001" if difference.chance < 0.001 else f"= {difference.chance:.3f}"
