"""A self-contained HTML page. Every method takes plain text and escapes it: no caller writes markup."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from math import isfinite
from pathlib import Path
from typing import Literal

from matplotlib.figure import Figure

from kslib.studies.folders.outdated import FIGURE_NAME
from reliab_cli.report.plotting import inline_svg

Tone = Literal["good", "doubtful", "bad", "note"]
Cell = str | float | None

MAX_ROWS = 200
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
_LISTED_VALUES = 8


def number(value: float | None, digits: int = 4) -> str:
    if value is None:
        return "–"
    if isinstance(value, int):
        return f"{value:,}"
    if value == 0 or 1e-2 <= abs(value) < 1e5:
        return f"{float(f'{value:.{digits}g}'):g}"
    return _scientific(value, digits) if isfinite(value) else str(value)


def listed(value: float | list[float]) -> str:
    if not isinstance(value, list):
        return number(value)
    if len(value) <= _LISTED_VALUES:
        return ", ".join(map(number, value))
    return f"{len(value):,} values from {number(min(value))} to {number(max(value))}"


def probability(value: float | None) -> str:
    return _scientific(value, 3) if value and value < 0.01 else number(value, 3)


def _scientific(value: float, digits: int) -> str:
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    return f"{mantissa}e{int(exponent)}"


def percent(value: float | None) -> str:
    return "–" if value is None else f"{value:.1%}"


class Document:
    def __init__(self, title: str, subtitle: str | None = None) -> None:
        self.title = title
        self.figures: dict[str, Figure] = {}
        self._parts = [f"<h1>{escape(title)}</h1>"]
        if subtitle:
            self.paragraph(subtitle, "note")

    def heading(self, text: str) -> None:
        self._parts.append(f"<h2>{escape(text)}</h2>")

    def paragraph(self, text: str, tone: Tone | None = None) -> None:
        self._parts.append(f'<p class="{tone or "plain"}">{escape(text)}</p>')

    def code(self, text: str) -> None:
        self._parts.append(f"<pre>{escape(text)}</pre>")

    def answer(self, values: Mapping[str, str]) -> None:
        items = (f"<div><dt>{escape(key)}</dt><dd>{escape(text)}</dd></div>" for key, text in values.items())
        self._parts.append(f'<dl class="answer" id="answer">{"".join(items)}</dl>')

    def table(self, header: Sequence[str], rows: Iterable[Sequence[Cell]], text_columns: int = 1) -> None:
        """The columns after the first `text_columns` are set right, as numbers."""

        def line(tag: str, cells: Sequence[Cell]) -> str:
            texts = (escape(cell if isinstance(cell, str) else number(cell)) for cell in cells)
            kinds = ["text"] * text_columns + ["number"] * len(cells)
            items = (f'<{tag} class="{kind}">{text}</{tag}>' for kind, text in zip(kinds, texts, strict=False))
            return f"<tr>{''.join(items)}</tr>"

        listed = list(rows)
        body = "\n".join(line("td", row) for row in listed[:MAX_ROWS])
        head = f"<thead>{line('th', header)}</thead>"
        self._parts.append(f'<div class="table"><table>{head}<tbody>{body}</tbody></table></div>')
        if len(listed) > MAX_ROWS:
            self.paragraph(f"{len(listed) - MAX_ROWS:,} more rows are left out.", "note")

    def figure(self, name: str, figure: Figure, caption: str) -> None:
        """`name` is also the stem of the figure's own file."""
        assert FIGURE_NAME.fullmatch(name), "the next run would not know this figure as out of date"
        self.figures[name] = figure
        self._parts.append(
            f'<figure id="{escape(name)}">{inline_svg(figure, name)}'
            f"<figcaption>{escape(caption)}</figcaption></figure>"
        )

    def html(self) -> str:
        style = Path(__file__).with_name("style.css").read_text(encoding="utf-8")
        return "\n".join(
            [
                '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
                '<meta name="viewport" content="width=device-width, initial-scale=1">',
                f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
                f"<title>{escape(self.title)} · reliab</title>\n<style>\n{style}</style>\n</head>\n<body>",
                *self._parts,
                "</body>\n</html>\n",
            ]
        )
