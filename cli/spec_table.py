"""What `reliab validate` prints. It pads plain text, so no number is ever cut to fit the terminal."""

from collections.abc import Iterator
from typing import Any

from kslib.files.text import printable
from kslib.spec.reading import PROBABILITIES

MAX_PAIRS = 20
_LISTED_ELEMENTS = 6


def format_reading(reading: dict[str, Any]) -> str:
    task = f"surrogate {reading['surrogate']}" if reading["surrogate"] else f"method {reading['method']}"
    variables = f"{reading['dimension']:,} random variable{'s' * (reading['dimension'] > 1)}"
    lines = [f"{reading['file']} is valid: {variables}, {task}", "", *_table(reading["inputs"])]
    if notes := list(_notes(reading)):
        lines += ["", *notes]
    return "\n".join(map(printable, lines))


def _table(inputs: dict[str, dict[str, Any]]) -> Iterator[str]:
    quantiles = [f"{100 * probability:g}%" for probability in PROBABILITIES]
    rows = [["input", "distribution", "mean", "std", "lower", *quantiles, "upper"]]
    for name, entry in inputs.items():
        if "value" in entry:
            rows.append([name, "constant", f"{entry['value']:.10g}"])
            continue
        lower, upper = entry["bounds"]
        # Enough digits to tell the quantiles of a narrow distribution apart.
        digits = 8 if entry["std"] < 1e-3 * abs(entry["mean"]) else 5
        numbers = (entry["mean"], entry["std"], lower, *entry["quantiles"].values(), upper)
        rows.append(
            [
                name + (f"[{entry['size']}]" if entry["size"] else ""),
                "truncated " * entry["truncated"] + entry["distribution"] + " field" * ("terms" in entry),
                *(f"{number:.{digits}g}" for number in numbers),
            ]
        )
    widths = [max(len(row[i]) for row in rows if i < len(row)) for i in range(len(rows[0]))]
    for row in rows:
        yield "  ".join(f"{cell:{'<' if i < 2 else '>'}{widths[i]}}" for i, cell in enumerate(row))


def _numbers(value: float | list[float]) -> str:
    if not isinstance(value, list):
        return f"{value:.6g}"
    if len(value) <= _LISTED_ELEMENTS:
        return f"[{', '.join(map(_numbers, value))}]"
    return f"{len(value):,} values from {min(value):.6g} to {max(value):.6g}"


def _notes(reading: dict[str, Any]) -> Iterator[str]:
    for name, entry in reading["inputs"].items():
        if "terms" in entry:
            yield f"{name}: {entry['terms']} terms leave out {entry['truncation_error']:.2%} of the variance"
    for first, second, parameter in reading["copula"][:MAX_PAIRS]:
        yield f"{first} and {second}: the copula's parameter is {parameter:.6g}"
    if len(reading["copula"]) > MAX_PAIRS:
        yield f"... and {len(reading['copula']) - MAX_PAIRS:,} more pairs, which --json lists"
    yield from (f"warning: {warning}" for warning in reading["warnings"])
    if found := reading.get("at_median"):
        yield "At the median point: " + ", ".join(f"{name} = {_numbers(value)}" for name, value in found.items())
        if found.get("g") == 0:
            yield "0 counts as failure. If the model gives 1 for failed and 0 for safe, set `fails_if: true`."
        if found.get("g", 1) <= 0:
            yield "The median point fails. If it should not, check the units, and that failure is g <= 0."
