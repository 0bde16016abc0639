"""The YAML parser's complaints, put in terms of what the user typed."""

import re

import yaml

from kslib.spec.origin import Fault

_CAUSES = (
    (r"^\s*(<{7}|={7}|>{7})", "this is a marker of an unresolved merge conflict"),
    (r'"[^"]*\\[^"]*"', "a backslash between double quotes starts an escape; use single quotes"),
    (r"[\[{,]\s*[^\W\d][^,'\"]*\w\[|[\[,]\s*\w+\[", 'within brackets, put quotes around an element: "P[0]"'),
    (r"\{\{", "put quotes around a value with a placeholder, as in '{{E}}'"),
    (r"^\s*\w+\s*=", "write `key: value`; formulas of the form `name = ...` go below `expression: |`"),
    (r"^\s*\w+:[^\s]", "put a space after the colon"),
    (r"^\s*[–—−•] ", "start a list item with a plain hyphen"),
)


def describe_syntax_error(error: yaml.YAMLError, text: str) -> list[Fault]:
    if not isinstance(error, yaml.MarkedYAMLError) or error.problem_mark is None:
        control = re.search(r"[^\t\n\x20-\x7e\xa0-\ufffd\U00010000-\U0010ffff]", text)
        line = text.count("\n", 0, control.start()) + 1 if control else None
        return [Fault((), "the file holds a control character; remove it, and save the file as UTF-8", line)]
    lines = text.split("\n")
    last = min(error.problem_mark.line, len(lines) - 1)
    first = min(error.context_mark.line, last) if error.context_mark else last
    if "\t" in lines[last] or re.match(r" *\t", lines[first]):
        tabbed = [number for number, line in enumerate(lines) if re.match(r" *\t", line)] or [last]
        others = f" (and on {len(tabbed) - 1} more lines)" if len(tabbed) > 1 else ""
        return [Fault((), f"YAML does not allow a tab here{others}; indent with spaces", tabbed[0] + 1)]
    context, problem = error.context or "", error.problem or ""
    if "depth" in problem:
        return [Fault((), "the spec is nested deeper than the limit", last + 1)]
    # The parser notices an unclosed bracket or a missing colon only some lines later.
    blamed = first if re.search("flow|quoted|simple key", context) and "escape" not in problem else last
    for number in (last, blamed):
        for pattern, cause in _CAUSES:
            if re.search(pattern, lines[number][:1000]):
                return [Fault((), f"not valid YAML: {cause}", number + 1)]
    if "flow" in context:
        cause = "a bracket or brace that opens here is not closed, or a comma is missing"
    elif "quoted" in context:
        cause = "a quotation mark that opens here is not closed"
    elif "simple key" in context:
        cause = "expected `key: value`"
    elif "mapping values" in problem:
        cause = "check the indentation and the colon on the line above, and put quotes around text with `: `"
    else:
        cause = f"{problem}; check the indentation, and put quotes around a value that starts with a symbol"
    return [Fault((), f"not valid YAML: {cause}", blamed + 1)]
