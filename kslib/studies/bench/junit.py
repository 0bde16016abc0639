"""A study as JUnit XML, one test case for each case."""

import re
from dataclasses import asdict
from xml.etree import ElementTree

from kslib.studies.bench.records import RunRecord
from kslib.studies.bench.study import ScoredCase, Study

_FORBIDDEN_IN_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def junit_xml(study: Study) -> str:
    verdicts = [case.verdict for case in study.cases]
    counts = {
        "name": "reliab bench",
        "tests": str(len(verdicts)),
        "failures": str(verdicts.count("missed")),
        "errors": str(verdicts.count("crashed")),
        "skipped": str(verdicts.count("unchecked")),
        "time": f"{sum(map(_seconds, study.cases)):.3f}",
    }
    root = ElementTree.Element("testsuites", counts)
    ElementTree.SubElement(root, "testsuite", counts).extend(_test_case(case) for case in study.cases)
    ElementTree.indent(root)
    # ElementTree lets control characters through, and a model's messages may hold them.
    text = _FORBIDDEN_IN_XML.sub("\ufffd", ElementTree.tostring(root, encoding="unicode"))
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{text}\n'


def _test_case(case: ScoredCase) -> ElementTree.Element:
    element = ElementTree.Element(
        "testcase",
        classname=f"reliab.{case.case.spec.method.name}",
        name=case.case.label,
        time=f"{_seconds(case):.3f}",
    )
    if case.misses:
        tag = "failure" if case.verdict == "missed" else "error"
        problem = ElementTree.SubElement(element, tag, message="; ".join(case.misses))
        problem.text = "\n".join([*case.misses, *_reference(case), *map(_describe_run, case.runs)])
    elif case.verdict == "unchecked":
        ElementTree.SubElement(element, "skipped", message="no reference with a tolerance or max_calls applies")
    figures = asdict(case.accuracy) | asdict(case.totals)
    lines = [f"{name}: {value}" for name, value in figures.items() if value is not None]
    lines += [f"seed {run.seed}: {run.status}" for run in case.runs if not run.converged]
    ElementTree.SubElement(element, "system-out").text = "\n".join(lines)
    return element


def _reference(case: ScoredCase) -> list[str]:
    return [f"reference: pf {case.case.reference.pf:.4g}"] if case.case.reference else []


def _describe_run(run: RunRecord) -> str:
    if run.crashed:
        return f"seed {run.seed}: {run.error}"
    pf = "no pf" if run.pf is None else f"pf {run.pf:.4g}"
    return f"seed {run.seed}: {run.status}, {pf}, {run.calls} calls"


def _seconds(case: ScoredCase) -> float:
    return sum(run.seconds or 0.0 for run in case.runs)
